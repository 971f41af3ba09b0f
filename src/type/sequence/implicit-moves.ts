import type { Element, SequenceDiff, Stretch } from "./sequence.js";

/*
 * Two versions can order the same concurrent insertions differently, so a side may have an element elsewhere
 * than the base has it, though nobody moved it. That is an implicit move. It lands among the other side's
 * new elements, which were put before or after it on purpose.
 */

/** Reorders the stretches that meet an implicitly moved element, so that both sides' orders hold where they can. */
export function settleImplicitMoves(
  stretches: readonly Stretch[],
  isRemoved: (at: number) => boolean,
  sides: readonly [SequenceDiff, SequenceDiff],
): readonly Stretch[] {
  const movedImplicitly = ([id, , moved]: Element): boolean =>
    sides.some(({ changes }) => changes.get(id)?.before && changes.get(id)?.before?.row[2] === moved);
  if (!stretches.some(({ elements }) => elements.some(movedImplicitly))) return stretches;

  const orders = sides.map((side) => {
    const homes = new Map(side.stretches.flatMap(({ at, elements }) => elements.map(([id]) => [id, at])));
    /** Those of `elements` that the side has, in its order. It has no say in what the other side moved. */
    return (elements: readonly Element[]): Element[] =>
      elements
        .flatMap((element) => {
          const [id] = element;
          const { placed, after } = side.changes.get(id) ?? {};
          if (placed && after)
            return after.row[2] === element[2]
              ? [{ element, at: homes.get(id) as number, next: after.at }]
              : [];
          const origin = sides.map(({ changes }) => changes.get(id)?.before).find(Boolean);
          return origin && movedImplicitly(element) ? [{ element, at: origin.at, next: Infinity }] : [];
        })
        .sort((a, b) => a.at - b.at || a.next - b.next)
        .map(({ element }) => element);
  });
  return adjoining(stretches, isRemoved).map(({ at, elements }) => ({
    at,
    elements: elements.some(movedImplicitly)
      ? interleave(
          elements,
          orders.map((order) => order(elements)),
        )
      : elements,
  }));
}

/** Joins the stretches that nothing is left between. */
function adjoining(stretches: readonly Stretch[], isRemoved: (at: number) => boolean): Stretch[] {
  const groups: { at: number; parts: (readonly Element[])[] }[] = [];
  let end = -1;
  for (const { at, elements } of stretches.toSorted((a, b) => a.at - b.at)) {
    if (at > end) groups.push({ at, parts: [] });
    groups.at(-1)?.parts.push(elements);
    for (end = Math.max(end, at); isRemoved(end); ) end++;
  }
  return groups.map(({ at, parts }) => ({ at, elements: parts.flat() }));
}

/** An order that keeps each of `orders`, and otherwise that of `elements`, which also settles contradictions. */
function interleave(elements: readonly Element[], orders: readonly (readonly Element[])[]): Element[] {
  const ranks = new Map(elements.map((element, rank) => [element, rank]));
  const waiting = orders.map((order) => ({ members: new Set(order), stack: order.toReversed() }));
  const result = new Set<Element>();
  for (;;) {
    for (const { stack } of waiting) while (result.has(stack.at(-1) as Element)) stack.pop();
    const heads = waiting
      .flatMap(({ stack }) => stack.slice(-1))
      .sort((a, b) => (ranks.get(a) as number) - (ranks.get(b) as number));
    const isFree = (head: Element): boolean =>
      waiting.every(({ members, stack }) => !members.has(head) || stack.at(-1) === head);
    const next = heads.find(isFree) ?? heads[0];
    if (!next) return [...result];
    result.add(next);
  }
}
