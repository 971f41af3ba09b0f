import type { Benchmark } from "./benchmark.js";

/** The files of benchmarks/, in the order of the report. */
export const NAMES: readonly string[] = [
  "trace",
  "build",
  "open",
  "merge",
  "merge-commits",
  "loaded",
  "replay",
  "commit",
];

/** One at a time, so that a worker's memory holds no library but the one that it measures. */
export async function load(name: string): Promise<Benchmark> {
  const module: { default: Benchmark } = await import(`./benchmarks/${name}.js`);
  return module.default;
}
