import type { Stamp } from "./stamp.js";

/** The stamps of the edits that added something, sorted. It is there while it has a dot. */
export type Dots = readonly Stamp[];

/** What both sides kept, and what either added. */
export function mergeDots(base: Dots = [], ours: Dots = [], theirs: Dots = []): Dots {
  const survives = (dot: Stamp): boolean =>
    !base.includes(dot) || (ours.includes(dot) && theirs.includes(dot));
  return [...new Set([...ours, ...theirs])].filter(survives).sort();
}
