import { type Merger, mergeStates, type Incarnations as Opaque } from "./contract.js";
import { type Dots, mergeDots } from "./dots.js";
import { isArray, type State, sameState } from "./encoding/state.js";
import type { Stamp } from "./stamp.js";

/**
 * Each making of an entry begins an *incarnation*. Nearly always there is one. An entry that was made on several
 * replicas also keeps what each holds alone, so that a delete which saw only some of them can take out exactly those.
 */
export type Incarnations = Opaque;

/** A part that can be deleted and made again. `state` is its incarnations merged, with what was done to them together. */
type Entry<K> = readonly [key: K, incarnations: Incarnations, state: State, ...rest: unknown[]];

/** One is stored as its dot alone, and several as these. */
type Incarnation = readonly [dot: Stamp, state: State];

export const Incarnations = Object.freeze({
  /** Of an entry that the edit with this stamp makes. */
  begin: (stamp: Stamp): Incarnations => [stamp] as State as Incarnations,
  /** Whether a stored state is well formed as incarnations. */
  is(state: State | undefined): state is Incarnations {
    if (!isArray(state)) return false;
    return state.length > 1 ? state.every(isIncarnation) : typeof state[0] === "string";
  },
  /** Whether they have one in common, so that one entry goes on from the other. */
  overlap: (a: Incarnations | undefined, b: Incarnations | undefined): boolean =>
    shareDot(dotsOf(a), dotsOf(b)),
  /**
   * Merges entries `[key, incarnations, state]`, whose states are of `values`. A delete wins over changes to the
   * incarnations that it saw. Those begun apart merge against the empty value.
   */
  merge<K>(
    values: Merger,
    base: Entry<K> | undefined,
    ours: Entry<K> | undefined,
    theirs: Entry<K> | undefined,
  ): readonly [key: K, incarnations: Incarnations, state: State] | undefined {
    const entries = [base, ours, theirs];
    const [baseDots, ourDots, theirDots] = entries.map((entry) => dotsOf(entry?.[1]));
    const dots = mergeDots(baseDots, ourDots, theirDots);
    if (dots.length === 0) return undefined;
    const [key] = (ours ?? theirs) as Entry<K>;
    if (base && ours && theirs && sameState(base[1], ours[1]) && sameState(base[1], theirs[1])) {
      return [key, base[1], mergeStates(values, base[2], ours[2], theirs[2])];
    }

    const listOf = (entry?: Entry<K>): Incarnation[] => (entry ? listIncarnations(entry[1], entry[2]) : []);
    const survivors = dots.map((dot): Incarnation => {
      const [from, left, right] = entries.map((entry) => listOf(entry).find((one) => one[0] === dot));
      if (!left || !right) return (left ?? right) as Incarnation;
      return [dot, mergeStates(values, from ? from[1] : values.initial, left[1], right[1])];
    });
    const combine = (some: readonly Incarnation[]): State =>
      some.reduce((state, one) => mergeStates(values, values.initial, state, one[1]), values.initial);
    const combined = combine(survivors);
    /** The survivors, with the changes that `entry` made to its own incarnations together. */
    const carried = (entry: Entry<K> | undefined, counts: boolean): State =>
      entry && counts ? mergeStates(values, combine(listOf(entry)), combined, entry[2]) : combined;

    const [oursSurvives, theirsSurvives] = [shareDot(ourDots, dots), shareDot(theirDots, dots)];
    // If a surviving side goes on from the base, the other side's delete takes out the base's joint changes too.
    const goesOn =
      (oursSurvives && shareDot(ourDots, baseDots)) || (theirsSurvives && shareDot(theirDots, baseDots));
    const state = mergeStates(
      values,
      carried(base, goesOn),
      carried(ours, oursSurvives),
      carried(theirs, theirsSurvives),
    );
    return [key, (survivors.length > 1 ? survivors : dots) as State as Incarnations, state];
  },
});

function isIncarnation(state: State): boolean {
  return isArray(state) && state.length === 2 && typeof state[0] === "string";
}

function shareDot(a: Dots = [], b: Dots = []): boolean {
  return a.some((dot) => b.includes(dot));
}

/** @internal */
export function dotsOf(incarnations: State = []): Dots {
  return (incarnations as readonly (Stamp | Incarnation)[]).map((one) =>
    typeof one === "string" ? one : one[0],
  );
}

/** @internal `state` is the entry's. */
export function listIncarnations(incarnations: State, state: State): Incarnation[] {
  return (incarnations as readonly (Stamp | Incarnation)[]).map((one) =>
    typeof one === "string" ? [one, state] : one,
  );
}
