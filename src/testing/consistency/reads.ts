import { type BadPattern, say } from "./bad-pattern.js";
import type { Event } from "./events.js";
import { explain } from "./explain.js";
import type { Visibility } from "./visibility.js";

/** A read of a value that nobody wrote. */
export function findThinAir(events: readonly Event[]): BadPattern | undefined {
  const read = events.find(({ kind, value, source }) => kind === "read" && value !== null && !source);
  if (!read) return undefined;
  const summary = say`${read} returned a value that no recorded write gave its key. Record each write that was tried, as uncertain if no answer came.`;
  return { pattern: "thin-air", summary, steps: [] };
}

/** A read that returned less than it sees: nothing at all, or a write that another replaced. */
export function findStaleRead(visibility: Visibility): BadPattern | undefined {
  const rank = new Map(visibility.writes.map((write, position) => [write, position]));
  for (const read of visibility.reads) {
    const { source } = read;
    const level = visibility.levelOf(read);
    for (const write of visibility.passedOver(read).descending()) {
      if (!source) {
        const summary = say`${read} found its key unwritten, but must see the write ${write}.`;
        return {
          pattern: "bad-initial-read",
          summary,
          steps: explain(visibility, { viewer: read, write, level }),
        };
      }
      // No write sees one that is sorted after it.
      if ((rank.get(write) as number) < (rank.get(source) as number)) break;
      if (!visibility.view(write, level).has(source)) continue;
      return {
        pattern: "bad-read",
        summary: say`${read} returned the value of ${source}, but must see ${write}, which overwrote it.`,
        steps: [
          ...explain(visibility, { viewer: write, write: source, level }),
          ...explain(visibility, { viewer: read, write, level }),
        ],
      };
    }
  }
  return undefined;
}
