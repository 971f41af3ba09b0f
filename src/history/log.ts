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
  /** Of an edit made by `revert`, `undo` or `redo`: the commit that it takes back. */
  readonly reverts?: string;
}

export function entryOf({ id, parents, kind, replica, time, message, reverses }: Commit): LogEntry {
  const entry = { id, parents: [...parents], kind, replica, time: new Date(time * 1000), message };
  return reverses ? { ...entry, reverts: reverses.commit } : entry;
}

/** Every commit before its parents. It reads only as far as it is asked, and goes on to the parents that `next` gives. */
export function* newestFirst(
  graph: Graph,
  tips: readonly Commit[],
  next = (commit: Commit): readonly string[] => commit.parents,
): Generator<Commit> {
  const waiting = new ByClock();
  for (const tip of tips) waiting.add(tip);
  for (let commit = waiting.takeNewest(); commit; commit = waiting.takeNewest()) {
    yield commit;
    for (const parent of next(commit)) waiting.add(graph.get(parent));
  }
}
