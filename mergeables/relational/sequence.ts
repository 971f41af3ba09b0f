import { append, type Comparator, type Item, type Three } from "./item.js";

/**
 * Orders the items that survive a merge, without ever listing the pairs of the occurs-before relation.
 *
 * The merged relation has a pair if both sides have it, or if one side has it and the base does not. The result
 * keeps every such pair that is on no cycle of them. Only what the two sides inserted at one place is unrelated,
 * and `tie` orders that.
 */
export function mergeSequences(
  lists: Three<readonly Item[]>,
  survivors: ReadonlySet<string>,
  tie: Comparator,
): Item[] {
  const [base, ours, theirs] = lists.map((list) => list.filter(({ id }) => survivors.has(id))) as [
    Item[],
    Item[],
    Item[],
  ];
  const [inBase, inOurs, inTheirs] = [positions(base), positions(ours), positions(theirs)];
  const precedes = (where: Positions, a: Item, b: Item): boolean =>
    (where.get(a.id) as number) < (where.get(b.id) as number);

  // Any two items that both sides have are related. Sorting by that leaves each before a successor of its own,
  // even where it has cycles, and such a path can go against the relation only within a cycle.
  const addedByBoth = ours.filter(({ id }) => inTheirs.has(id) && !inBase.has(id)).sort(tie);
  const common = mergeSort([...base, ...addedByBoth], (a, b) => {
    const ourOrder = precedes(inOurs, a, b);
    if (ourOrder === precedes(inTheirs, a, b)) return ourOrder;
    return inBase.has(a.id) && inBase.has(b.id) ? !precedes(inBase, a, b) : tie(a, b) < 0;
  });

  const inCommon = positions(common);
  const [ourGaps, theirGaps] = [insertions(ours, inCommon), insertions(theirs, inCommon)];
  const inserted = (gap: number): Item[] =>
    interleave(ourGaps.get(gap) ?? [], theirGaps.get(gap) ?? [], (a, b) => tie(a, b) < 0);
  return [...common.flatMap((item, gap) => [...inserted(gap), item]), ...inserted(common.length)];
}

type Positions = ReadonlyMap<string, number>;
type Precedes = (a: Item, b: Item) => boolean;

function positions(items: readonly Item[]): Positions {
  return new Map(items.map(({ id }, i) => [id, i]));
}

/**
 * The items that only this side has, by the number of common items that go before them. Each follows its left
 * neighbour, wherever that went, but waits for the first of those that were on its right.
 */
function insertions(side: readonly Item[], common: Positions): Map<number, Item[]> {
  let first = common.size;
  const firstOnRight = side
    .toReversed()
    .map(({ id }) => {
      first = Math.min(first, common.get(id) ?? first);
      return first;
    })
    .reverse();
  const gaps = new Map<number, Item[]>();
  let left = -1;
  for (const [i, item] of side.entries()) {
    const position = common.get(item.id);
    if (position === undefined) append(gaps, Math.max(left + 1, firstOnRight[i] as number), item);
    else left = position;
  }
  return gaps;
}

/** What `Array.prototype.sort` makes of a comparison with cycles differs between engines. */
function mergeSort(items: readonly Item[], precedes: Precedes): readonly Item[] {
  if (items.length < 2) return items;
  const middle = items.length >> 1;
  return interleave(
    mergeSort(items.slice(0, middle), precedes),
    mergeSort(items.slice(middle), precedes),
    precedes,
  );
}

function interleave(left: readonly Item[], right: readonly Item[], precedes: Precedes): Item[] {
  const result: Item[] = [];
  let [i, j] = [0, 0];
  while (i < left.length && j < right.length)
    result.push((precedes(left[i] as Item, right[j] as Item) ? left[i++] : right[j++]) as Item);
  return result.concat(left.slice(i), right.slice(j));
}
