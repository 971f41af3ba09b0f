import type { MapKey, SortedSetValue } from "mrdt";
import type { Random } from "./random.js";

/** When every database begins, in seconds since 1970. */
export const START = 1_700_000_000;

/** Simulated time, so that runs repeat: a second passes for each row of a table that only grows. */
export function timeBy(table: { readonly size: number }): number {
  return START + table.size;
}

/** An id that no other client makes. Ids sort by time, so new rows lie together. */
export function freshId(random: Random, client: string, time: number): string {
  return `${time.toString(36)}-${client}-${random.text(6)}`;
}

export function anyMember<T extends MapKey>(random: Random, set: SortedSetValue<T>): T {
  return random.pick({ length: set.size, at: (index) => set.at(index) });
}

/** How many rows a table has at `scale`, if it has `full` at scale 1. */
export function scaled(full: number, scale: number, least: number): number {
  return Math.max(least, Math.round(full * scale));
}

/** The numbers from 1 to `count`. */
export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i + 1);
}
