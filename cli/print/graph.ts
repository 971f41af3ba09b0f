import type { Line } from "./output.js";

export interface GraphNode {
  readonly id: string;
  readonly parents: readonly string[];
}

/** Draws history as `git log --graph` does. Commits must come before their parents. */
export function* drawGraph<C extends GraphNode>(
  commits: Iterable<C>,
  label: (commit: C) => Line,
): Generator<Line> {
  /** The commit that each column leads to. */
  let lanes: string[] = [];
  let connectors: string[] = [];
  for (const commit of commits) {
    yield* connectors;
    if (!lanes.includes(commit.id)) lanes.push(commit.id);
    const [marks, text] = [`${lanes.map((id) => (id === commit.id ? "*" : "|")).join(" ")} `, label(commit)];
    yield typeof text === "string" ? marks + text : [marks, ...text];

    const targets = lanes.map((id) => (id === commit.id ? commit.parents : [id]));
    lanes = [...new Set(targets.flat())];
    connectors = connect(
      targets.flatMap((ids, from) => ids.map((id) => ({ at: from, to: lanes.indexOf(id) }))),
    );
  }
}

/** The rows that take each line to its new column, one column a row. */
function connect(lines: { at: number; readonly to: number }[]): string[] {
  const rows: string[] = [];
  while (lines.some(({ at, to }) => at !== to)) {
    const row: (string | undefined)[] = [];
    for (const line of lines) {
      const step = Math.sign(line.to - line.at);
      const [place, mark] = [2 * line.at + step, step === 0 ? "|" : step > 0 ? "\\" : "/"];
      row[place] = (row[place] ?? mark) === mark ? mark : "X";
      line.at += step;
    }
    rows.push(Array.from(row, (mark) => mark ?? " ").join(""));
  }
  return rows;
}
