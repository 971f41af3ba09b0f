import { isArray, type State } from "./encoding/state.js";
import type { Stamp } from "./stamp.js";

/** The stamps of the edits that added something, sorted. It is there while it has a tag. */
export type Tags = readonly Stamp[];

export function isTags(state: State | undefined): boolean {
  return isArray(state) && state.length > 0 && state.every((tag) => typeof tag === "string");
}

/** The merge of sets: what both sides kept, and what either added. */
export function mergeTags(base: Tags = [], ours: Tags = [], theirs: Tags = []): Tags {
  const survives = (tag: Stamp): boolean =>
    !base.includes(tag) || (ours.includes(tag) && theirs.includes(tag));
  return [...new Set([...ours, ...theirs])].filter(survives).sort();
}

export function shareTag(a: Tags = [], b: Tags = []): boolean {
  return a.some((tag) => b.includes(tag));
}
