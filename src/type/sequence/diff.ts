import type { Placed } from "../btree/btree.js";
import { compareTrees } from "../btree/compare.js";
import type { Difference, Mergeable, Part } from "../contract.js";
import { sameValue } from "../diff.js";
import type { State } from "../encoding/state.js";
import { diffSequences, type Element, keptOrder, readSequence } from "./sequence.js";

export function elementPart(type: Mergeable<unknown>, [id, state]: Element): Part {
  return { type, state: state as State, id };
}

/** What is removed has its old index as its key. What is added or changed has its new one. */
export function* diffElements(values: Mergeable<unknown>, from: State, to: State): Generator<Difference> {
  const { changes } = diffSequences(readSequence(from), readSequence(to), keptOrder);
  const partOf = (placed?: Placed<Element>): Part | undefined => placed && elementPart(values, placed.row);
  for (const [id, { before, after, placed }] of changes) {
    if (before && after && placed) yield { id, detail: { kind: "move", from: before.at, to: after.at } };
    yield { id, key: (after ?? before)?.at, before: partOf(before), after: partOf(after) };
  }
}

/** Compares two sequences place by place, but for the subtrees that both have in one place. */
export function sameElements(values: Mergeable<unknown>, from: State, to: State): boolean {
  const [a, b] = [readSequence(from), readSequence(to)];
  if (a.size !== b.size) return false;
  const aligned = compareTrees(a, b).shared.filter(({ before, after }) => before === after);
  let at = 0;
  for (const { before, size } of [
    ...aligned.sort((x, y) => x.before - y.before),
    { before: a.size, size: 0 },
  ]) {
    for (const [left, right] = [a.rows(at), b.rows(at)]; at < before; at++)
      if (!sameValue(values, left.next().value.row[1], right.next().value.row[1])) return false;
    at += size;
  }
  return true;
}
