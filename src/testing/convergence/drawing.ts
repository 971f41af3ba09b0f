import { brief, show, showName } from "../show.js";
import type { ConvergenceSetup } from "./options.js";
import type { Transition } from "./playback.js";
import type { SimulatedVersion } from "./simulator.js";

interface Drawing {
  readonly text: string;
  /** The number of edits and pulls. */
  readonly steps: number;
  nameOf(version: SimulatedVersion): string;
}

/**
 * Draws the transitions that led to `ends`, oldest first, with a column for each replica:
 *
 * ```
 * A B
 * o-o  v0  start     0
 * * |  v1  add(1)    1
 * | *  v2  add(2)    2
 * *<+  v3  pull v2   3
 * ```
 */
export function draw<V>(
  setup: ConvergenceSetup<V>,
  all: readonly Transition[],
  ends: readonly Transition[],
): Drawing {
  const needed = new Set<Transition | undefined>(ends);
  for (const transition of needed) needed.add(transition?.previous).add(transition?.source);
  const transitions = all.filter((transition) => needed.has(transition));
  const replicas = [...new Set(transitions.flatMap(({ replica }) => replica ?? []))];
  const versions = [...new Set(transitions.flatMap(({ version }) => version ?? []))];
  const nameOf = (version: SimulatedVersion | undefined): string =>
    version ? `v${versions.indexOf(version)}` : "";
  const columns = replicas.length > 0 ? replicas : [0];

  const action = ({ edits, source }: Transition): string => {
    if (source) return `pull ${nameOf(source.version)}`;
    const calls = edits?.map(({ operation, input }) => {
      const takesInput = typeof setup.operations.get(operation) !== "function";
      return `${showName(operation)}(${takesInput ? brief(show(input)) : ""})`;
    });
    return calls?.join(", ") ?? "start";
  };
  const value = ({ version }: Transition): string => {
    try {
      return version ? brief(setup.show(setup.type.read(version.stored.load()))) : "(fails)";
    } catch {
      return "(unreadable)";
    }
  };

  const rows = transitions.map((transition) => [
    lanes(transition, columns),
    nameOf(transition.version),
    action(transition),
  ]);
  const widths = [0, 1, 2].map((i) => Math.max(...rows.map((row) => (row[i] as string).length)));
  const lines = rows.map((row, n) =>
    [...row.map((cell, i) => cell.padEnd(widths[i] as number)), value(transitions[n] as Transition)].join(
      "  ",
    ),
  );
  const header = columns.map((_, i) => String.fromCharCode(65 + i)).join(" ");
  return { text: [header, ...lines].join("\n"), steps: transitions.length - 1, nameOf };
}

function lanes({ replica, source }: Transition, columns: readonly number[]): string {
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
