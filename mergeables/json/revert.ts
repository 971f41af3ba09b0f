import type { Mergeable, Reversal, Sides } from "../../src/type/contract.js";
import { sameValue } from "../../src/type/diff.js";
import type { State } from "../../src/type/encoding/state.js";
import { isRestored, revertedParts } from "../../src/type/revert.js";
import { revertSequence } from "../../src/type/sequence/revert.js";
import { closeNode, contentAs, type Json, openNode, readNode } from "./node.js";

/** `document` is the type of every node. */
export function revertNode(document: Mergeable<Json>, sides: Sides<State>, reversal: Reversal): Json {
  const [before, after, now] = [openNode(sides.before), openNode(sides.after), openNode(sides.now)];
  const { kind } = now;
  if (kind !== after.kind) return readNode(sides.now);
  if (kind === "scalar" || kind !== before.kind) {
    const stands =
      sameValue(document, sides.after, sides.now) && isRestored([after.stamp], [now.stamp], reversal);
    if (stands || kind === "scalar") return readNode(stands ? sides.before : sides.now);
  }

  // A container that the edit began, and that others have added to, is left with what they added.
  const content = contentAs(kind, before);
  if (kind === "array") {
    const sequence = revertSequence(
      document,
      { before: content, after: after.content, now: now.content },
      reversal,
    );
    return readNode(closeNode({ ...now, content: sequence.toState() }));
  }
  const old = closeNode({ ...before, kind, content });
  const present = readNode(sides.now) as Readonly<Record<string, Json>>;
  const members = new Map<string, unknown>(Object.entries(present));
  for (const [key, part] of revertedParts(document, { ...sides, before: old }, reversal)) {
    if (part) members.set(key as string, part.view);
    else members.delete(key as string);
  }
  const keys = withOldKeys(Object.keys(present), Object.keys(readNode(old) as object));
  return Object.fromEntries(
    keys.filter((key) => members.has(key)).map((key) => [key, members.get(key) as Json]),
  );
}

/** Each key that has gone is put after the nearest one that was on its left and is still there. */
function withOldKeys(keys: readonly string[], oldKeys: readonly string[]): string[] {
  const first: string[] = [];
  const groups = new Map(keys.map((key) => [key, [key]]));
  let group = first;
  for (const key of oldKeys) {
    if (groups.has(key)) group = groups.get(key) as string[];
    else group.push(key);
  }
  return [first, ...groups.values()].flat();
}
