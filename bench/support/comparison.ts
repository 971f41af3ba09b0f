import {
  type Benchmark,
  bytes,
  type Case,
  type Fixture,
  ms,
  type Quantity,
  type Results,
  type Row,
  type Sample,
  times,
} from "../benchmark.js";
import type { Library } from "../libraries/library.js";

export const LIBRARIES = ["mrdt", "Yjs", "Loro", "Automerge"] as const;
export type LibraryName = (typeof LIBRARIES)[number];

export async function loadLibrary(name: LibraryName): Promise<Library> {
  const module: { default: Library } = await import(`../libraries/${name.toLowerCase()}.js`);
  return module.default;
}

export interface Comparison {
  label(results: Results): string;
  readonly rounds: number;
  readonly trace?: string;
  /** The target for our time over that of `rival`. */
  readonly limit?: number;
  /** By default the fastest of the peers. */
  readonly rival?: LibraryName;
  fixture?(name: LibraryName): Fixture;
  /** Gives `time` and `memory`, and `saved` if it saves a whole document. */
  run(library: Library, dir: string): Promise<Sample>;
}

/** A benchmark that gives every library the same work. */
export function compare(comparison: Comparison): Benchmark {
  const caseOf = (name: LibraryName): Case => ({
    isPeer: name !== "mrdt",
    fixture: comparison.fixture?.(name),
    run: async (dir) => comparison.run(await loadLibrary(name), dir),
  });
  return {
    rounds: comparison.rounds,
    trace: comparison.trace,
    cases: Object.fromEntries(LIBRARIES.map((name) => [name, caseOf(name)])),
    rows: (results) => rowsOf(comparison, results),
  };
}

function rowsOf({ label: labelOf, limit, rival }: Comparison, results: Results): Row[] {
  const label = labelOf(results);
  const cellsOf = (figure: string, unit: (value: number) => Quantity): Row["cells"] =>
    Object.fromEntries(LIBRARIES.map((name) => [name, unit(results.median(name, figure))]));
  const rivals = rival ? [rival] : LIBRARIES.slice(1);
  const ratio =
    results.median("mrdt", "time") / Math.min(...rivals.map((name) => results.median(name, "time")));
  const counts = LIBRARIES.map((name) => results.count(name));
  const samples = (new Set(counts).size === 1 ? counts.slice(0, 1) : counts).join(", ");
  const isSaved = Number.isFinite(results.median("mrdt", "saved"));
  return [
    {
      table: "time",
      label,
      cells: { ...cellsOf("time", ms), samples, against: rival ?? "fastest", ratio: times(ratio) },
      target: limit === undefined ? undefined : { column: "ratio", limit },
    },
    { table: "peak", label, cells: cellsOf("memory", bytes) },
    ...(isSaved ? [{ table: "saved", label, cells: cellsOf("saved", bytes) }] : []),
  ];
}
