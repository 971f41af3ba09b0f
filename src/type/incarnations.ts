import { type Merger, mergeStates } from "./contract.js";
import { mergeTags, shareTag, type Tags } from "./dots.js";
import { isArray, type State, sameState } from "./encoding/state.js";
import type { Stamp } from "./stamp.js";

/**
 * Each making of an entry begins a *life*, known by the stamp of its edit. Nearly always there is one. An entry
 * that was made on several replicas also keeps what each life holds alone, so that a delete which saw only some
 * of them can take out exactly those.
 */
export type Lives = Tags | readonly Life[];

type Life = readonly [tag: Stamp, state: State];

/** A part that can be deleted and made again. `state` is its lives merged, with what was done to them together. */
export type Entry<K> = readonly [key: K, lives: Lives, state: State, ...rest: unknown[]];

export type Entries<K> = [
  base: Entry<K> | undefined,
  ours: Entry<K> | undefined,
  theirs: Entry<K> | undefined,
];

export function isLives(state: State | undefined): boolean {
  if (!isArray(state)) return false;
  return state.length > 1 ? state.every(isLife) : typeof state[0] === "string";
}

function isLife(life: State): boolean {
  return isArray(life) && life.length === 2 && typeof life[0] === "string";
}

export function tagsOf(lives: Lives = []): Tags {
  return lives.map((life) => (typeof life === "string" ? life : life[0]));
}

/** @internal A delete wins over changes to the lives that it saw. Lives begun apart merge against the empty value. */
export function mergeEntry<K>(
  values: Merger,
  ...entries: Entries<K>
): readonly [K, Lives, State] | undefined {
  const [base, ours, theirs] = entries;
  const [baseTags, ourTags, theirTags] = entries.map((entry) => tagsOf(entry?.[1]));
  const tags = mergeTags(baseTags, ourTags, theirTags);
  if (tags.length === 0) return undefined;
  const [key] = (ours ?? theirs) as Entry<K>;
  if (base && ours && theirs && sameState(base[1], ours[1]) && sameState(base[1], theirs[1])) {
    return [key, base[1], mergeStates(values, base[2], ours[2], theirs[2])];
  }

  const lives = tags.map((tag): Life => {
    const [from, left, right] = entries.map((entry) => livesOf(entry).find((life) => life[0] === tag));
    if (!left || !right) return (left ?? right) as Life;
    return [tag, mergeStates(values, from ? from[1] : values.initial, left[1], right[1])];
  });
  const combine = (some: readonly Life[]): State =>
    some.reduce((state, life) => mergeStates(values, values.initial, state, life[1]), values.initial);
  const combined = combine(lives);
  /** The surviving lives, with the changes that `entry` made to its own lives together. */
  const carried = (entry: Entry<K> | undefined, counts: boolean): State =>
    entry && counts ? mergeStates(values, combine(livesOf(entry)), combined, entry[2]) : combined;

  const [weLive, theyLive] = [shareTag(ourTags, tags), shareTag(theirTags, tags)];
  // If a surviving side goes on from the base, the other side's delete takes out the base's joint changes too.
  const goesOn = (weLive && shareTag(ourTags, baseTags)) || (theyLive && shareTag(theirTags, baseTags));
  const state = mergeStates(values, carried(base, goesOn), carried(ours, weLive), carried(theirs, theyLive));
  return [key, lives.length > 1 ? lives : tags, state];
}

export function livesOf(entry: Entry<unknown> | undefined): Life[] {
  return entry?.[1].map((life) => (typeof life === "string" ? [life, entry[2]] : life)) ?? [];
}
