import { MrdtError, type PathKey, quote, within } from "../errors.js";
import { type Mergeable, mergeStates, type Part, type Reversal, type Sides } from "./contract.js";
import { sameValue } from "./diff.js";
import { isArray, type State, sameState } from "./encoding/state.js";
import { dotsOf, incarnationsOf } from "./incarnations.js";
import { viewOf } from "./path.js";
import { isStamp, type Stamp } from "./stamp.js";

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
  if (type.changedKeys) return revertFields(type, sides, reversal);
  if (type.description.kind === "mergeable") return revertOpaque(type, sides);
  return type.read(stands(type, sides, reversal) ? before : now);
}

/** Whether a value that is replaced whole is still the edit's: an equal one that someone wrote since is theirs. */
function stands(type: Mergeable<unknown>, { after, now }: Sides<State>, reversal: Reversal): boolean {
  return sameValue(type, after, now) && isRestored(stampsOf(after), stampsOf(now), reversal);
}

/** Whether every stamp that is new is void, and so only stands for an older one. */
export function isRestored(old: readonly Stamp[], now: readonly Stamp[], reversal: Reversal): boolean {
  return now.every((stamp) => old.includes(stamp) || reversal.isVoid(stamp));
}

/** Stamps stand at the top of such a state, or of its rows. */
function stampsOf(state: State): Stamp[] {
  return isArray(state) ? state.flatMap((row) => (isArray(row) ? row.slice(0, 1) : row)).filter(isStamp) : [];
}

/** For a container whose view is a plain object or array with fixed keys. */
function revertFields<V>(type: Mergeable<V>, sides: Sides<State>, reversal: Reversal): V {
  let view: unknown = type.read(sides.now);
  for (const [key, part] of revertedParts(type, sides, reversal))
    view = Array.isArray(view)
      ? view.with(key as number, part?.view)
      : { ...(view as object), [key as string]: part?.view };
  return view as V;
}

/** What becomes of each part that the edit changed. `undefined` is no part. */
export function* revertedParts(
  type: Pick<Mergeable<unknown>, "child" | "changedKeys">,
  sides: Sides<State>,
  reversal: Reversal,
): Generator<[PathKey, { readonly view: unknown } | undefined]> {
  for (const key of type.changedKeys?.(sides.before, sides.after) ?? []) {
    const parts = mapSides(sides, (state) => type.child?.(state, key));
    yield [key, within(key, () => revertEntry(parts, reversal))];
  }
}

/**
 * For a part that can come and go. What the edit made goes, unless others have made it too or changed it: then it
 * stays, with just their work in it. What the edit deleted returns, unless it was made again.
 */
export function revertEntry(
  { before, after, now }: Sides<Part | undefined>,
  reversal: Reversal,
): { readonly view: unknown } | undefined {
  if (!now) return before && !after ? { view: viewOf(before) } : undefined;
  const { type, incarnations = [] } = now;
  const others = incarnationsOf([null, incarnations, now.state]).filter(
    ([dot]) => !isRestored(dotsOf(after?.incarnations), [dot], reversal),
  );
  if (!after || (incarnations.length > 0 && others.length === incarnations.length))
    return { view: viewOf(now) };
  if (before)
    return { view: revertView(type, { before: before.state, after: after.state, now: now.state }, reversal) };
  if (others.length === 0 && sameValue(type, after.state, now.state)) return undefined;
  // Without the edit, the entry would have begun as the others made it.
  const join = (ours: State, theirs: State): State => mergeStates(type, type.initial, ours, theirs);
  const without = others.map(([, state]) => state).reduce(join, type.initial);
  return {
    view: revertView(type, { before: without, after: join(without, after.state), now: now.state }, reversal),
  };
}

export function mapSides<A, B>({ before, after, now }: Sides<A>, map: (side: A) => B): Sides<B> {
  return { before: map(before), after: map(after), now: map(now) };
}

/** For a type whose own merge, given the edit's result as the base, loses nothing that was done since. */
export function revertByMerge<V>(type: Mergeable<V>, { before, after, now }: Sides<State>): V {
  return type.read(sameValue(type, after, now) ? before : type.merge(after, now, before));
}

/** A user's merge need not be able to go backwards. It has, if making the edit again leads to the present. */
function revertOpaque<V>(type: Mergeable<V>, { before, after, now }: Sides<State>): V {
  const result = mergeStates(type, after, now, before);
  if (sameValue(type, mergeStates(type, before, result, after), now)) return type.read(result);
  const reason =
    `the value has changed since the edit, and the merge of ${quote(type.description.name)} cannot take the edit ` +
    "out of it. Write the value that you want with update().";
  throw new MrdtError("NOT_REVERTIBLE", reason, { path: [] });
}
