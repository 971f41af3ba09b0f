import { type BadPattern, type Sentence, say } from "./bad-pattern.js";
import type { Event } from "./events.js";
import { explain } from "./explain.js";
import { visitInOrder } from "./sort.js";
import type { Visibility } from "./visibility.js";
import type { WriteSet } from "./write-set.js";

/** The writes that must be older than one. */
type OlderThan = (write: Event) => WriteSet;

/** From how many of its writes a shorter cycle is sought. It affects only the length of the message. */
const SHORTENINGS = 8;

/** Reads that no one order of the writes explains. A write is newer than those it sees, and those it won against. */
export function findBadArbitration(visibility: Visibility): BadPattern | undefined {
  const { reads, writes, levels } = visibility;
  const older = new Map(writes.map((write) => [write, visibility.emptySet()]));
  const olderThan: OlderThan = (write) => older.get(write) as WriteSet;
  for (const [write, set] of older) for (const level of levels) set.addAll(visibility.view(write, level));
  for (const read of reads) if (read.source) olderThan(read.source).addAll(visibility.passedOver(read));

  const placed = visibility.emptySet();
  const found = visitInOrder(
    writes,
    (write) => olderThan(write).descending(placed).next().value,
    (write) => placed.add(write),
  );
  if (!found) return undefined;

  const cycle = found
    .slice(0, SHORTENINGS)
    .map((write) => shortestCycle(write, olderThan, visibility.emptySet()))
    .reduce((best, other) => (other.length < best.length ? other : best));
  return {
    pattern: "bad-arbitration",
    summary: say`no order of the writes fits all reads: ${cycle[0] as Event} must be both older and newer than ${cycle[1] as Event}.`,
    steps: cycle.flatMap((write, i) =>
      explainOrder(visibility, write, cycle[(i + 1) % cycle.length] as Event),
    ),
  };
}

/** Searches breadth first from a write that is on a cycle. Each write of the result is older than the next. */
function shortestCycle(start: Event, olderThan: OlderThan, reached: WriteSet): Event[] {
  const newer = new Map<Event, Event | undefined>([[start, undefined]]);
  let last = start;
  for (last of newer.keys()) {
    if (olderThan(last).has(start)) break;
    for (const write of olderThan(last).descending(reached)) {
      reached.add(write);
      newer.set(write, last);
    }
  }
  const cycle: Event[] = [];
  for (let write: Event | undefined = last; write; write = newer.get(write)) cycle.push(write);
  return cycle;
}

function explainOrder(visibility: Visibility, write: Event, newer: Event): Sentence[] {
  const level = visibility.levels.find((level) => visibility.view(newer, level).has(write));
  if (level)
    return [
      ...explain(visibility, { viewer: newer, write, level }),
      say`So ${write} is older than ${newer}.`,
    ];
  const read = visibility.reads.find(
    (read) => read.source === newer && visibility.passedOver(read).has(write),
  ) as Event;
  return [
    ...explain(visibility, { viewer: read, write, level: visibility.levelOf(read) }),
    say`So ${write} is older than ${newer}, whose value ${read} returned instead.`,
  ];
}
