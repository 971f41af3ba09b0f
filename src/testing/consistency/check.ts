import { findBadArbitration } from "./arbitration.js";
import { type BadPattern, reportOf } from "./bad-pattern.js";
import { sortCausally } from "./causality.js";
import { type Event, eventsOf } from "./events.js";
import { type Level, levelsOf } from "./levels.js";
import { findStaleRead, findThinAir } from "./reads.js";
import type { HistoryOptions, HistoryReport, RecordedOperation } from "./types.js";
import { Visibility } from "./visibility.js";

/**
 * Decides whether a store of last-writer-wins registers that keeps the given guarantees could have given these
 * answers. It follows Bouajjani, Enea, Mukund, Shenoy and Suresh, "Formalizing and Checking Multilevel Consistency".
 * An inconsistent history is reported, not thrown. It is synchronous.
 */
export function checkHistory(
  history: readonly RecordedOperation[],
  options: HistoryOptions = {},
): HistoryReport {
  const levels = levelsOf(options);
  const events = eventsOf(history, levels.length > 1);
  const bad = findThinAir(events) ?? findContradiction(events, levels);
  return bad ? reportOf(bad) : { consistent: true };
}

function findContradiction(events: readonly Event[], levels: readonly Level[]): BadPattern | undefined {
  const sorted = sortCausally(events);
  if (!Array.isArray(sorted)) return sorted;
  const visibility = new Visibility(sorted, levels);
  return findStaleRead(visibility) ?? findBadArbitration(visibility);
}
