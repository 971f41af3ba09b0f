import type { Difference, Mergeable, Part } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { replacement } from "../../src/type/diff.js";
import { type State, sameState } from "../../src/type/encoding/state.js";
import { Incarnations } from "../../src/type/incarnations.js";
import { diffElements, elementPart, sameElements } from "../../src/type/sequence/diff.js";
import { mergeSequences } from "../../src/type/sequence/merge.js";
import { readSequence } from "../../src/type/sequence/sequence.js";
import { fixedStamp } from "../../src/type/stamp.js";
import { checkJson } from "./check.js";
import { closeNode, contentAs, type Json, MEMBERS, type Member, openNode, readNode } from "./node.js";
import { revertNode } from "./revert.js";
import { verifyNode } from "./verify.js";
import { writeNode } from "./write.js";

const DOCUMENT: Mergeable<Json> = defineType({
  builtIn: true,
  description: { kind: "json", initial: "null" },
  initial: null,
  read: (state) => readNode(state),
  write(view, previous, stamp) {
    checkJson(view);
    return writeNode(view, previous, stamp);
  },
  merge: mergeNodes,
  verify: (before, after, verifier) => verifyNode(before, after, verifier),
  child(state, key) {
    const { kind, content } = openNode(state);
    if (kind === "array" && Number.isInteger(key)) {
      const placed = readSequence(content).rowAt(key as number);
      return placed && elementPart(DOCUMENT, placed.row);
    }
    if (kind !== "object" || typeof key === "object") return undefined;
    return partOf(MEMBERS.read(content).get(String(key)));
  },
  diff(before, after) {
    const [old, next] = [openNode(before), openNode(after)];
    if (old.kind !== next.kind || old.kind === "scalar")
      return [{ detail: replacement(readNode(before), readNode(after)) }];
    return old.kind === "array"
      ? diffElements(DOCUMENT, old.content, next.content)
      : changedMembers(old.content, next.content);
  },
  revert: (sides, reversal) => revertNode(DOCUMENT, sides, reversal),
  alike(before, after) {
    const [old, next] = [openNode(before), openNode(after)];
    return old.kind === "array" && next.kind === "array" && sameElements(DOCUMENT, old.content, next.content);
  },
});

/**
 * Any JSON value, with no schema. Objects merge by key, arrays by element, and scalars as registers.
 * `initial` is the value before any edit, and is not a write.
 */
export function json(): Mergeable<Json>;
export function json<T = Json>(initial: T): Mergeable<T>;
export function json(initial: unknown = null): Mergeable<unknown> {
  checkJson(initial);
  // As text, since a header sorts the keys of objects.
  const text = JSON.stringify(initial);
  return defineType({
    ...DOCUMENT,
    builtIn: true,
    description: { kind: "json", initial: text },
    initial: writeNode(JSON.parse(text), null, fixedStamp(0)),
  });
}

function partOf(member: Member | undefined): Part | undefined {
  return member && { type: DOCUMENT, state: member[2], incarnations: member[1] };
}

function* changedMembers(from: State, to: State): Generator<Difference> {
  for (const { key, before, after } of MEMBERS.changes(from, to))
    if (!sameState(before?.[2], after?.[2])) yield { key, before: partOf(before), after: partOf(after) };
}

function mergeNodes(base: State, ours: State, theirs: State): State {
  const [from, left, right] = [openNode(base), openNode(ours), openNode(theirs)];
  const later = right.stamp > left.stamp ? right : left;
  const { kind } = later;
  if (kind === "scalar" || left.kind !== right.kind) return later === left ? ours : theirs;
  const [a, b, c] = [contentAs(kind, from), contentAs(kind, left), contentAs(kind, right)];
  const content =
    kind === "object"
      ? MEMBERS.merge(a, b, c, mergeMember)
      : mergeSequences(DOCUMENT, readSequence(a), readSequence(b), readSequence(c)).toState();
  return closeNode({ ...later, content });
}

function mergeMember(_key: string, base?: Member, ours?: Member, theirs?: Member): Member | undefined {
  const entry = Incarnations.merge(DOCUMENT, base, ours, theirs);
  if (!entry) return undefined;
  const orders = [ours, theirs].flatMap((side) => (side && side[3] !== base?.[3] ? [side[3]] : []));
  return [...entry, orders.length > 0 ? Math.min(...orders) : (base as Member)[3]];
}
