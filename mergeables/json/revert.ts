import { sameValue } from "../../src/type/diff.js";
import type { Mergeable, Reversal, Sides } from "../../src/type/mergeable.js";
import { isRestored, revertedParts } from "../../src/type/revert.js";
import { revertSequence } from "../../src/type/sequence-revert.js";
import type { State } from "../../src/type/state.js";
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
    return Array.from(sequence.rows(), ({ row }) => readNode(row[1] as State));
  }
  const old = closeNode({ ...before, kind, content });
  const members = new Map(Object.entries(readNode(sides.now) as object));
  const keys = [...members.keys()];
  const oldKeys = Object.keys(readNode(old) as object);
  for (const [key, part] of revertedParts(document, { ...sides, before: old }, reversal)) {
    const name = key as string;
    if (part && !members.has(name)) {
      const left = oldKeys.slice(0, oldKeys.indexOf(name)).findLast((other) => members.has(other));
      keys.splice(left === undefined ? 0 : keys.indexOf(left) + 1, 0, name);
    }
    if (part) members.set(name, part.view);
    else members.delete(name);
  }
  return Object.fromEntries(keys.filter((key) => members.has(key)).map((key) => [key, members.get(key)]));
}
