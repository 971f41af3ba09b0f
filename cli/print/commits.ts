import type { LogEntry, Store } from "mrdt";
import { paint, type Span } from "./output.js";

/** Ten digits are unique among a million commits, nearly always. */
export function shortId(id: string): string {
  return id.slice(0, 10);
}

/** When a commit was made, in UTC. The root is the same in every store, and has no time. */
export function timeOf({ kind, time }: LogEntry): string {
  return kind === "root" ? "" : time.toISOString().replace("T", " ").replace(".000Z", "Z");
}

export function subjectOf({ message }: LogEntry): string {
  return message.split("\n", 1)[0] as string;
}

/** A commit on one line, with the names that lead to it. */
export function describeCommit(commit: LogEntry, names: readonly string[] = []): Span[] {
  const spans = [paint("yellow", shortId(commit.id))];
  if (names.length > 0) spans.push(paint("cyan", ` (${names.join(", ")})`));
  if (commit.kind !== "root")
    spans.push(paint("dim", ` ${timeOf(commit)}`), paint("bold", ` ${commit.replica}:`));
  return [...spans, ` ${subjectOf(commit)}`];
}

/** Each replica's name and latest commit. */
export function tipsOf(store: Store<unknown>): { name: string; commit: LogEntry }[] {
  return store.replicas().map((name) => ({ name, commit: commitAt(store, name) }));
}

/** The commit that a revision names. */
export function commitAt(store: Store<unknown>, revision: string): LogEntry {
  return store.log(revision).next().value;
}
