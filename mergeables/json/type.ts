import { BTree } from "../../src/type/btree/btree.js";
import { changedRows, find, mergeKeyed } from "../../src/type/btree/keyed.js";
import { defineType, type Mergeable } from "../../src/type/contract.js";
import { changedParts, replacement } from "../../src/type/diff.js";
import { type State, sameState } from "../../src/type/encoding/state.js";
import { mergeEntry } from "../../src/type/incarnations.js";
import { diffElements, elementPart, sameElements } from "../../src/type/sequence/diff.js";
import { mergeSequences } from "../../src/type/sequence/merge.js";
import { changedIndexes, readSequence } from "../../src/type/sequence/sequence.js";
import { fixedStamp } from "../../src/type/stamp.js";
import { checkJson } from "./check.js";
import { closeNode, contentAs, type Json, MEMBERS, type Member, openNode, readNode } from "./node.js";
import { revertNode } from "./revert.js";
import { writeNode } from "./write.js";

const DOCUMENT: Mergeable<Json> = defineType({
  description: { kind: "json", initial: "null" },
  initial: null,
  read: (state) => readNode(state),
  write(view, previous, stamp) {
    checkJson(view);
    return writeNode(view, previous, stamp);
  },
  merge: mergeNodes,
  child(state, key) {
    const { kind, content } = openNode(state);
    if (kind === "array" && Number.isInteger(key)) {
      const placed = readSequence(content).rowAt(key as number);
      return placed && elementPart(DOCUMENT, placed.row);
    }
    if (kind !== "object" || typeof key === "object") return undefined;
    const member = find(BTree.read(MEMBERS, content), String(key));
    return member && { type: DOCUMENT, state: member[2], incarnations: member[1] };
  },
  *changedKeys(before, after) {
    const [old, next] = [openNode(before), openNode(after)];
    if (old.kind !== next.kind || old.kind === "scalar") return;
    if (old.kind === "array")
      return yield* changedIndexes(readSequence(old.content), readSequence(next.content));
    for (const change of changedRows(BTree.read(MEMBERS, old.content), BTree.read(MEMBERS, next.content)))
      if (!sameState(change.before?.[2], change.after?.[2])) yield change.key as string;
  },
  hasShiftingKeys: true,
  diff(before, after) {
    const [old, next] = [openNode(before), openNode(after)];
    if (old.kind !== next.kind || old.kind === "scalar")
      return [{ detail: replacement(readNode(before), readNode(after)) }];
    return old.kind === "array"
      ? diffElements(DOCUMENT, old.content, next.content)
      : changedParts(DOCUMENT, before, after);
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
    description: { kind: "json", initial: text },
    initial: writeNode(JSON.parse(text), null, fixedStamp(0)),
  });
}

function mergeNodes(base: State, ours: State, theirs: State): State {
  const [from, left, right] = [openNode(base), openNode(ours), openNode(theirs)];
  const later = right.stamp > left.stamp ? right : left;
  const { kind } = later;
  if (kind === "scalar" || left.kind !== right.kind) return later === left ? ours : theirs;
  const [a, b, c] = [contentAs(kind, from), contentAs(kind, left), contentAs(kind, right)];
  const content =
    kind === "object"
      ? mergeMembers(a, b, c)
      : mergeSequences(DOCUMENT, readSequence(a), readSequence(b), readSequence(c)).toState();
  return closeNode({ ...later, content });
}

const mergeMembers = mergeKeyed(MEMBERS, (base, ours, theirs): Member | undefined => {
  const entry = mergeEntry(DOCUMENT, base, ours, theirs);
  if (!entry) return undefined;
  const orders = [ours, theirs].flatMap((side) => (side && side[3] !== base?.[3] ? [side[3]] : []));
  return [...entry, orders.length > 0 ? Math.min(...orders) : (base as Member)[3]];
});
