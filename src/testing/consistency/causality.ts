import { type BadPattern, say } from "./bad-pattern.js";
import type { Event } from "./events.js";
import { visitInOrder } from "./sort.js";

/**
 * Sorts each event after the earlier ones of its session, and each read after its write, or finds why that cannot
 * be done. The paper lets such a cycle pass at its weakest levels. No real run has one, so here it never passes.
 */
export function sortCausally(events: readonly Event[]): Event[] | BadPattern {
  const sorted = new Set<Event>();
  const cycle = visitInOrder(
    events,
    ({ previous, source }) => [previous, source].find((cause) => cause && !sorted.has(cause)),
    (event) => sorted.add(event),
  );
  if (!cycle) return [...sorted];

  const reads = cycle.filter((event, i) => event.source === cycle.at(i - 1));
  const steps = reads.flatMap((read, i) => [
    say`${read} returned the value of ${read.source as Event}.`,
    say`${reads[(i + 1) % reads.length]?.source as Event} comes after ${read} in their session.`,
  ]);
  const summary = say`${reads[0] as Event} returned a value that can only have been written after it. Check that each session is listed in order.`;
  return { pattern: "bad-visibility", summary, steps };
}
