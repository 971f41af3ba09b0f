import { ByClock } from "./by-clock.js";
import type { Commit } from "./commit.js";
import type { Graph } from "./graph.js";

/** A commit, as history shows it. */
export interface LogEntry {
  readonly id: string;
  readonly parents: readonly string[];
  /** An `edit` was made by `update`. A `merge` adds no edit. The `root` holds the empty value. */
  readonly kind: "root" | "edit" | "merge";
  /** The replica that made it. */
  readonly replica: string;
  /** By that replica's clock, to the second. */
  readonly time: Date;
  readonly message: string;
}

/** Newest first, and every commit before its parents. It reads only as far as it is asked. */
export function* log(graph: Graph, tips: readonly Commit[]): Generator<LogEntry> {
  const waiting = new ByClock();
  for (const tip of tips) waiting.add(tip);
  for (let commit = waiting.takeNewest(); commit; commit = waiting.takeNewest()) {
    const { id, parents, kind, replica, time, message } = commit;
    yield { id, parents: [...parents], kind, replica, time: new Date(time * 1000), message };
    for (const parent of parents) waiting.add(graph.get(parent));
  }
}
