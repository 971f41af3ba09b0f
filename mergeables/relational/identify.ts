import type { Stamp } from "../../src/type/stamp.js";
import { align } from "../array/align.js";
import { append, type Item, makeItem } from "./item.js";

/**
 * Gives each of `items` the identity of the equal one in `previous` that it most likely is, or else a new one.
 * That is what lets a merge tell equal elements apart. Of equal neighbours, the first counts as removed and
 * the last as added, as in a queue. With `byPlace` false, the lists' order is not used.
 */
export function identify(
  previous: readonly Item[],
  items: readonly Item[],
  stamp: Stamp,
  byPlace: boolean,
): Item[] {
  const matches = byPlace ? matchInPlace(previous, items) : new Map<Item, Item>();

  // Equal elements that are left over on both sides have moved.
  const matched = new Set(matches.values());
  const spare = new Map<string, Item[]>();
  for (const old of previous) if (!matched.has(old)) append(spare, old.key, old);
  for (const item of items.toReversed()) {
    const old = matches.get(item) ?? spare.get(item.key)?.pop();
    if (old) matches.set(item, old);
  }

  const copies = new Map<string, number>();
  return items.map((item) => {
    const old = matches.get(item);
    if (old) return { ...old, depth: item.depth, label: item.label };
    const copy = copies.get(item.key) ?? 0;
    copies.set(item.key, copy + 1);
    return makeItem(item.element, { ...item, stamp, copy });
  });
}

/** Pairs the items that a short edit script leaves alone, new to old. */
function matchInPlace(previous: readonly Item[], items: readonly Item[]): Map<Item, Item> {
  const signature = ({ key, depth, label }: Item): string => `${depth} ${label} ${key}`;
  const matches = new Map<Item, Item>();
  const match = (old: Item | undefined, item: Item | undefined): boolean => {
    const isMatch = old !== undefined && item !== undefined && signature(old) === signature(item);
    if (isMatch) matches.set(item, old);
    return isMatch;
  };

  const most = Math.min(previous.length, items.length);
  let [head, tail] = [0, 0];
  const trimHead = (): void => {
    while (head + tail < most && match(previous[head], items[head])) head++;
  };
  if (items.length >= previous.length) trimHead();
  while (head + tail < most && match(previous.at(-1 - tail), items.at(-1 - tail))) tail++;
  trimHead();

  const [before, after] = [previous, items].map((list) => list.slice(head, list.length - tail)) as [
    Item[],
    Item[],
  ];
  const repeats = (list: readonly Item[]): boolean => new Set(list.map(({ key }) => key)).size < list.length;
  if (head + tail === most || !(repeats(before) || repeats(after))) return matches;
  const origins = align(before.map(signature), after.map(signature));
  for (const [i, origin] of origins.entries()) if (origin !== undefined) match(before[origin], after[i]);
  return matches;
}
