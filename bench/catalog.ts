import type { Benchmark, Sample } from "./benchmark.js";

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
  "keys",
  "commits",
  "queue",
  "replicas",
  "memory",
  "transactions",
  "keystrokes",
  "gc",
  "startup",
  "diffs",
  "ring",
];

/** One at a time, so that a worker's memory holds no library but the one that it measures. */
export async function load(name: string): Promise<Benchmark> {
  const module: { default: Benchmark } = await import(`./benchmarks/${name}.js`);
  return module.default;
}

/** To take one sample of a case, or to build its fixture. */
export type Job = readonly [action: "run" | "build", benchmark: string, key: string, dir: string];

export async function perform([action, benchmark, key, dir]: Job): Promise<Sample> {
  const work = (await load(benchmark)).cases[key];
  if (!work) throw new Error(`The benchmark ${benchmark} has no case "${key}".`);
  if (action === "run") return work.run(dir);
  await work.fixture?.build(dir);
  return {};
}
