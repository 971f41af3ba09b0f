import { brief, show, showName } from "../show.js";
import type { Event } from "./history.js";
import type { Subject } from "./options.js";
import type { Version } from "./simulator.js";

interface Drawing {
  readonly text: string;
  /** The number of edits and pulls. */
  readonly steps: number;
  nameOf(version: Version): string;
}

/**
 * Draws the events that led to `ends`, oldest first, with a column for each replica:
 *
 * ```
 * A B
 * o-o  v0  start     0
 * * |  v1  add(1)    1
 * | *  v2  add(2)    2
 * *<+  v3  pull v2   3
 * ```
 */
export function draw<V>(subject: Subject<V>, all: readonly Event[], ends: readonly Event[]): Drawing {
  const needed = new Set<Event | undefined>(ends);
  for (const event of needed) needed.add(event?.previous).add(event?.source);
  const events = all.filter((event) => needed.has(event));
  const replicas = [...new Set(events.flatMap(({ replica }) => replica ?? []))];
  const versions = [...new Set(events.flatMap(({ version }) => version ?? []))];
  const nameOf = (version: Version | undefined): string => (version ? `v${versions.indexOf(version)}` : "");
  const columns = replicas.length > 0 ? replicas : [0];

  const action = ({ edits, source }: Event): string => {
    if (source) return `pull ${nameOf(source.version)}`;
    const calls = edits?.map(({ operation, input }) => {
      const takesInput = typeof subject.operations.get(operation) !== "function";
      return `${showName(operation)}(${takesInput ? brief(show(input)) : ""})`;
    });
    return calls?.join(", ") ?? "start";
  };
  const value = ({ version }: Event): string => {
    try {
      return version ? brief(subject.show(subject.type.read(version.stored.load()))) : "(fails)";
    } catch {
      return "(unreadable)";
    }
  };

  const rows = events.map((event) => [lanes(event, columns), nameOf(event.version), action(event)]);
  const widths = [0, 1, 2].map((i) => Math.max(...rows.map((row) => (row[i] as string).length)));
  const lines = rows.map((row, n) =>
    [...row.map((cell, i) => cell.padEnd(widths[i] as number)), value(events[n] as Event)].join("  "),
  );
  const header = columns.map((_, i) => String.fromCharCode(65 + i)).join(" ");
  return { text: [header, ...lines].join("\n"), steps: events.length - 1, nameOf };
}

function lanes({ replica, source }: Event, columns: readonly number[]): string {
  if (replica === undefined) return columns.map(() => "o").join("-");
  const marks = [...columns.map(() => "|").join(" ")];
  const to = 2 * columns.indexOf(replica);
  if (source?.replica !== undefined && source.replica !== replica) {
    const from = 2 * columns.indexOf(source.replica);
    marks.fill("-", Math.min(from, to), Math.max(from, to));
    marks[from] = "+";
    marks[to + Math.sign(from - to)] = from > to ? "<" : ">";
  }
  marks[to] = "*";
  return marks.join("");
}
