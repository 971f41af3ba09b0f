import { mention } from "../../../mergeables/relational/abstract.js";
import type { Item } from "../../../mergeables/relational/item.js";
import { quote } from "../../errors.js";

/** Of base, ours, theirs and their merge. */
export type Four<T> = readonly [T, T, T, T];

/** The items of the result whose order can be judged: those that no version has twice. */
function distinct(lists: Four<readonly Item[]>): Item[] {
  return lists[3].filter((item) =>
    lists.every((list) => list.filter(({ id }) => id === item.id).length <= 1),
  );
}

/** The merge of sets, for one element. */
function isMerged(base: boolean, ours: boolean, theirs: boolean): boolean {
  return base ? ours && theirs : ours || theirs;
}

/** Every pair of the merged occurs-before relation is in the result, unless it is on a cycle of such pairs. */
export function sequenceViolation(lists: Four<readonly Item[]>): string | undefined {
  const items = distinct(lists);
  const positions = lists.map((list) => new Map(list.map(({ id }, i) => [id, i])));
  const precedes = (version: number, a: Item, b: Item): boolean =>
    (positions[version]?.get(a.id) ?? NaN) < (positions[version]?.get(b.id) ?? NaN);
  const mustPrecede = (a: Item, b: Item): boolean =>
    isMerged(precedes(0, a, b), precedes(1, a, b), precedes(2, a, b));
  const leadsTo = (from: Item, to: Item): boolean => {
    const reached = new Set([from]);
    for (const a of reached) for (const b of items) if (mustPrecede(a, b)) reached.add(b);
    return reached.has(to);
  };
  for (const [i, early] of items.entries()) {
    const late = items.slice(i + 1).find((late) => mustPrecede(late, early) && !leadsTo(early, late));
    if (late) return `${mention(late)} should come before ${mention(early)}.`;
  }
  return undefined;
}

/** For each node, its ancestors, with the label under which each has it. */
type TreeOrder = ReadonlyMap<string, ReadonlyMap<string, number>>;

function treeOrder(preorder: readonly Item[], kept: ReadonlySet<string>): TreeOrder {
  const order = new Map<string, Map<string, number>>();
  const path: Item[] = [];
  for (const item of preorder) {
    path.splice(item.depth, Infinity, item);
    const ancestors = path.slice(0, -1).map(({ id }, i) => [id, (path[i + 1] as Item).label] as const);
    if (kept.has(item.id)) order.set(item.id, new Map(ancestors.filter(([id]) => kept.has(id))));
  }
  return order;
}

/**
 * A node keeps the surviving ancestors that a side gave it, each with its label. There are two exceptions,
 * where no tree could have all the pairs. What a side says of a node does not bind if the other side moved that
 * node or one above it. And a new node's labels do not bind if the other side put one new node above several.
 */
export function treeViolation(lists: Four<readonly Item[]>, labels: readonly string[]): string | undefined {
  const nodes = new Map(distinct(lists).map((item) => [item.id, item]));
  const kept = new Set(nodes.keys());
  const [base, ours, theirs, merged] = lists.map((list) =>
    treeOrder(list, kept),
  ) as unknown as Four<TreeOrder>;
  const isCommon = (id: string): boolean => ours.has(id) && theirs.has(id);
  const lineage = (order: TreeOrder, id: string): string =>
    order.has(id) ? String([...(order.get(id) ?? [])].filter(([above]) => isCommon(above))) : "absent";
  const common = [...kept].filter(isCommon);

  for (const [side, other] of [
    [ours, theirs],
    [theirs, ours],
  ] as const) {
    const otherMovedNothing = common.every((id) => lineage(other, id) === lineage(base, id));
    const isAgreed = (id: string): boolean => !isCommon(id) || lineage(side, id) === lineage(other, id);
    const isStraddled = (above: string): boolean =>
      [...other.keys()].some((rival) => {
        const shared = common.filter((id) => other.get(id)?.has(rival) && side.get(id)?.has(above));
        return !isCommon(rival) && new Set(shared.map((id) => side.get(id)?.get(above))).size > 1;
      });

    for (const [id, ancestors] of side) {
      if (!otherMovedNothing && ![id, ...ancestors.keys()].every(isAgreed)) continue;
      for (const [above, label] of ancestors) {
        const found = merged.get(id)?.get(above);
        if (found === label || (found !== undefined && !isCommon(above) && isStraddled(above))) continue;
        const where = labels.length > 0 ? `under ${quote(labels[label])} of` : "under";
        return `${mention(nodes.get(id) as Item)} should be ${where} ${mention(nodes.get(above) as Item)}.`;
      }
    }
  }
  return undefined;
}
