import { type Merger, mergeStates } from "./mergeable.js";
import type { State } from "./state.js";
import { mergeTags, shareTag, type Tags } from "./tags.js";

/** A part that can be deleted and made again. The tags tell one life of it from the next. */
export type Entry<K> = readonly [key: K, tags: Tags, state: State, ...rest: unknown[]];

export type Entries<K> = [
  base: Entry<K> | undefined,
  ours: Entry<K> | undefined,
  theirs: Entry<K> | undefined,
];

/** A delete wins over changes to the life that it saw. Lives begun apart merge against the empty value. */
export function mergeEntry<K>(
  values: Merger,
  ...[base, ours, theirs]: Entries<K>
): readonly [K, Tags, State] | undefined {
  const tags = mergeTags(base?.[1], ours?.[1], theirs?.[1]);
  if (tags.length === 0) return undefined;
  const isLive = (entry: Entry<K> | undefined): boolean => shareTag(entry?.[1], tags);
  const [key] = (ours ?? theirs) as Entry<K>;
  const merged = (...entries: Entries<K>): [K, Tags, State] => {
    const states = entries.map((entry) => (entry ? entry[2] : values.initial)) as [State, State, State];
    return [key, tags, mergeStates(values, ...states)];
  };
  // If a surviving side goes on from the base's entry, the other side's delete counts as emptying that.
  if ([ours, theirs].some((side) => isLive(side) && shareTag(side?.[1], base?.[1])))
    return merged(base, ours, theirs);
  // Otherwise what survives was made anew, from the empty value.
  return merged(undefined, isLive(ours) ? ours : undefined, isLive(theirs) ? theirs : undefined);
}
