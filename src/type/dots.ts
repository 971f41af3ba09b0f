import { isArray, type State } from "./encoding/state.js";
import type { Stamp } from "./stamp.js";

/** The stamps of the edits that added something, sorted. It is there while it has a dot. */
export type Dots = readonly Stamp[];

export function isDots(state: State | undefined): boolean {
  return isArray(state) && state.length > 0 && state.every((dot) => typeof dot === "string");
}

/** The merge of sets: what both sides kept, and what either added. */
export function mergeDots(base: Dots = [], ours: Dots = [], theirs: Dots = []): Dots {
  const survives = (dot: Stamp): boolean =>
    !base.includes(dot) || (ours.includes(dot) && theirs.includes(dot));
  return [...new Set([...ours, ...theirs])].filter(survives).sort();
}

export function shareDot(a: Dots = [], b: Dots = []): boolean {
  return a.some((dot) => b.includes(dot));
}
