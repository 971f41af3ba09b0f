import { type Merger, mergeStates } from "./contract.js";
import { type Dots, mergeDots, shareDot } from "./dots.js";
import { isArray, type State, sameState } from "./encoding/state.js";
import type { Stamp } from "./stamp.js";

/**
 * Each making of an entry begins a *incarnation*, known by the stamp of its edit. Nearly always there is one. An entry
 * that was made on several replicas also keeps what each incarnation holds alone, so that a delete which saw only some
 * of them can take out exactly those.
 */
export type Incarnations = Dots | readonly Incarnation[];

type Incarnation = readonly [dot: Stamp, state: State];

/** A part that can be deleted and made again. `state` is its incarnations merged, with what was done to them together. */
export type Entry<K> = readonly [key: K, incarnations: Incarnations, state: State, ...rest: unknown[]];

export type Entries<K> = [
  base: Entry<K> | undefined,
  ours: Entry<K> | undefined,
  theirs: Entry<K> | undefined,
];

export function isIncarnations(state: State | undefined): boolean {
  if (!isArray(state)) return false;
  return state.length > 1 ? state.every(isIncarnation) : typeof state[0] === "string";
}

function isIncarnation(incarnation: State): boolean {
  return isArray(incarnation) && incarnation.length === 2 && typeof incarnation[0] === "string";
}

export function dotsOf(incarnations: Incarnations = []): Dots {
  return incarnations.map((incarnation) => (typeof incarnation === "string" ? incarnation : incarnation[0]));
}

/** @internal A delete wins over changes to the incarnations that it saw. Incarnations begun apart merge against the empty value. */
export function mergeEntry<K>(
  values: Merger,
  ...entries: Entries<K>
): readonly [K, Incarnations, State] | undefined {
  const [base, ours, theirs] = entries;
  const [baseDots, ourDots, theirDots] = entries.map((entry) => dotsOf(entry?.[1]));
  const dots = mergeDots(baseDots, ourDots, theirDots);
  if (dots.length === 0) return undefined;
  const [key] = (ours ?? theirs) as Entry<K>;
  if (base && ours && theirs && sameState(base[1], ours[1]) && sameState(base[1], theirs[1])) {
    return [key, base[1], mergeStates(values, base[2], ours[2], theirs[2])];
  }

  const incarnations = dots.map((dot): Incarnation => {
    const [from, left, right] = entries.map((entry) =>
      incarnationsOf(entry).find((incarnation) => incarnation[0] === dot),
    );
    if (!left || !right) return (left ?? right) as Incarnation;
    return [dot, mergeStates(values, from ? from[1] : values.initial, left[1], right[1])];
  });
  const combine = (some: readonly Incarnation[]): State =>
    some.reduce(
      (state, incarnation) => mergeStates(values, values.initial, state, incarnation[1]),
      values.initial,
    );
  const combined = combine(incarnations);
  /** The surviving incarnations, with the changes that `entry` made to its own incarnations together. */
  const carried = (entry: Entry<K> | undefined, counts: boolean): State =>
    entry && counts ? mergeStates(values, combine(incarnationsOf(entry)), combined, entry[2]) : combined;

  const [weLive, theyLive] = [shareDot(ourDots, dots), shareDot(theirDots, dots)];
  // If a surviving side goes on from the base, the other side's delete takes out the base's joint changes too.
  const goesOn = (weLive && shareDot(ourDots, baseDots)) || (theyLive && shareDot(theirDots, baseDots));
  const state = mergeStates(values, carried(base, goesOn), carried(ours, weLive), carried(theirs, theyLive));
  return [key, incarnations.length > 1 ? incarnations : dots, state];
}

export function incarnationsOf(entry: Entry<unknown> | undefined): Incarnation[] {
  return (
    entry?.[1].map((incarnation) =>
      typeof incarnation === "string" ? [incarnation, entry[2]] : incarnation,
    ) ?? []
  );
}
