/** What one process measured, by name. */
export type Sample = Readonly<Record<string, number>>;

/** Files that are built once in a run, by a process of their own. Fixtures of one name are the same. */
export interface Fixture {
  readonly name: string;
  build(dir: string): Promise<void>;
}

/** Work that gets a fresh process for each sample. */
export interface Case {
  /** Set if the work is another library's. */
  readonly isPeer?: boolean;
  readonly fixture?: Fixture;
  /** `dir` is empty, or a copy of the fixture. It throws if a result is wrong. */
  run(dir: string): Promise<Sample>;
}

export interface Results {
  /** NaN if the case was left out. */
  median(name: string, figure: string): number;
  count(name: string): number;
}

export interface Quantity {
  readonly value: number;
  readonly unit: "ms" | "bytes" | "×" | "";
}

export interface Row {
  /** The name of its table in docs/performance.md. */
  readonly table: string;
  readonly label: string;
  /** By column. */
  readonly cells: Readonly<Record<string, Quantity | string>>;
  /** Met if the cell in `column` is at most `limit`. */
  readonly target?: { readonly column: string; readonly limit: number } | undefined;
}

/** The default export of each file in benchmarks/. */
export interface Benchmark {
  /** The most samples that a case gets. */
  readonly rounds: number;
  /** The recorded trace that it needs. */
  readonly trace?: string;
  readonly cases: Readonly<Record<string, Case>>;
  rows(results: Results): Row[];
}

export const ms = (value: number): Quantity => ({ value, unit: "ms" });
export const bytes = (value: number): Quantity => ({ value, unit: "bytes" });
export const times = (value: number): Quantity => ({ value, unit: "×" });
export const count = (value: number): Quantity => ({ value, unit: "" });

/** A count, for a label. */
export const spell = (value: number): string => value.toLocaleString("en-US");
