import { MrdtError, type PathKey, quote, within } from "../errors.js";
import { type Mergeable, mergeStates, type Part, type Reversal, type Sides } from "./contract.js";
import { changedParts, sameValue } from "./diff.js";
import { type State, sameState } from "./encoding/state.js";
import { dotsOf, listIncarnations } from "./incarnations.js";
import { viewOf } from "./path.js";
import type { Stamp } from "./stamp.js";

/*
 * Taking an edit back is a three-way merge whose base is the edit's result, and whose sides are the present and the
 * edit's parent. It differs from a merge between replicas in two ways. Whatever was done since wins a conflict. And
 * it gives a view, which is written like any other, so what returns is stamped afresh.
 */

let restoring = false;

/** Runs `work`, in which every stored value that is written returns to the place that it came from. */
export function whileRestoring<T>(work: () => T): T {
  const outer = restoring;
  restoring = true;
  try {
    return work();
  } finally {
    restoring = outer;
  }
}

/** For a type whose views are plain, and so cannot tell a value that returns from a copy. */
export function isRestoring(): boolean {
  return restoring;
}

/** The present view, without what the edit did. */
export function revertView<V>(type: Mergeable<V>, sides: Sides<State>, reversal: Reversal): V {
  const { before, after, now } = sides;
  if (sameState(before, after)) return type.read(now);
  if (sameState(after, now)) return type.read(before);
  if (type.revert) return type.revert(sides, reversal);
  // A merge need not be able to go backwards. It has, if making the edit again leads to the present.
  const result = mergeStates(type, after, now, before);
  if (sameValue(type, mergeStates(type, before, result, after), now)) return type.read(result);
  const { kind, name = kind } = type.description;
  const reason =
    `the value has changed since the edit, and the merge of ${quote(name)} cannot take the edit ` +
    "out of it. Write the value that you want with update().";
  throw new MrdtError("NOT_REVERTIBLE", reason, { path: [] });
}

/** Whether every stamp that is new is void, and so only stands for an older one. */
export function isRestored(old: readonly Stamp[], now: readonly Stamp[], reversal: Reversal): boolean {
  return now.every((stamp) => old.includes(stamp) || reversal.isVoid(stamp));
}

/** What becomes of each part that the edit changed. `undefined` is no part. */
export function* revertedParts(
  type: Mergeable<unknown>,
  sides: Sides<State>,
  reversal: Reversal,
): Generator<[PathKey, { readonly view: unknown } | undefined]> {
  for (const { key } of changedParts(type, sides.before, sides.after))
    if (key !== undefined)
      yield [key, within(key, () => revertPart(sides, reversal, (state) => type.child?.(state, key)))];
}

/**
 * The view of one part without what the edit did, or `undefined` if the part goes. `partOf` finds it in a state of
 * the container. What the edit made goes, unless others have made it too or changed it: then it stays, with just
 * their work in it. What the edit deleted returns, unless it was made again.
 */
export function revertPart<V>(
  sides: Sides<State>,
  reversal: Reversal,
  partOf: (state: State) => Part<V> | undefined,
): { readonly view: V } | undefined {
  const { before, after, now } = mapSides(sides, partOf);
  if (!now) return before && !after ? { view: viewOf(before) } : undefined;
  const { type } = now;
  const all = listIncarnations(now.incarnations ?? [], now.state);
  const others = all.filter(([dot]) => !isRestored(dotsOf(after?.incarnations), [dot], reversal));
  if (!after || (all.length > 0 && others.length === all.length)) return { view: viewOf(now) };
  if (before)
    return { view: revertView(type, { before: before.state, after: after.state, now: now.state }, reversal) };
  if (others.length === 0 && sameValue(type, after.state, now.state)) return undefined;
  // Without the edit, the entry would have begun as the others made it.
  const merge = (ours: State, theirs: State): State => mergeStates(type, type.initial, ours, theirs);
  const without = others.map(([, state]) => state).reduce(merge, type.initial);
  return {
    view: revertView(type, { before: without, after: merge(without, after.state), now: now.state }, reversal),
  };
}

export function mapSides<A, B>({ before, after, now }: Sides<A>, map: (side: A) => B): Sides<B> {
  return { before: map(before), after: map(after), now: map(now) };
}
