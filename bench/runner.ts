import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import type { Benchmark, Results, Sample } from "./benchmark.js";
import { type Job, perform } from "./catalog.js";
import { copy } from "./support/files.js";
import { median } from "./support/measure.js";

export interface RunOptions {
  /** Holds the fixtures, and each sample's files. */
  readonly scratch: string;
  /** By default the benchmark's own number, but fewer for a peer that uses up its time. */
  readonly rounds: number | undefined;
  readonly withPeers: boolean;
  /** Whether each job gets a process of its own. Only a smoke run does without. */
  readonly isIsolated: boolean;
  /** Where to write a CPU profile of each case. */
  readonly profiles: string | undefined;
  readonly signal: AbortSignal;
}

const WORKER = fileURLToPath(new URL("worker.js", import.meta.url));
/** A peer gets no further sample of a benchmark once it has taken this long. */
const PEER_BUDGET_MS = 12_000;

/** Samples the cases in turn, so that a change in the machine's speed reaches all of them alike. */
export async function run(name: string, benchmark: Benchmark, options: RunOptions): Promise<Results> {
  const { scratch, rounds, withPeers } = options;
  const cases = Object.entries(benchmark.cases)
    .filter(([, { isPeer }]) => withPeers || !isPeer)
    .map(([key, { fixture, isPeer }]) => ({
      key,
      budget: isPeer && rounds === undefined ? PEER_BUDGET_MS : Infinity,
      fixture: fixture && join(scratch, `fixture-${fixture.name}`),
      samples: [] as Sample[],
      spent: 0,
    }));

  for (const { key, fixture } of cases) {
    if (!fixture || existsSync(fixture)) continue;
    mkdirSync(fixture);
    await work(["build", name, key, fixture], options);
  }

  const dir = join(scratch, "sample");
  for (let round = 1; round <= (rounds ?? benchmark.rounds); round++) {
    for (const each of cases) {
      if (each.spent > each.budget) continue;
      if (each.fixture) copy(each.fixture, dir);
      else mkdirSync(dir);
      const started = performance.now();
      each.samples.push(await work(["run", name, each.key, dir], options));
      each.spent += performance.now() - started;
      rmSync(dir, { recursive: true });
    }
  }

  const samplesOf = (key: string): Sample[] => cases.find((each) => each.key === key)?.samples ?? [];
  return {
    median: (key, figure) => median(samplesOf(key).map((sample) => sample[figure] ?? Number.NaN)),
    count: (key) => samplesOf(key).length,
  };
}

async function work(job: Job, { isIsolated, profiles, signal }: RunOptions): Promise<Sample> {
  signal.throwIfAborted();
  if (!isIsolated) return perform(job);
  const [action, name, key] = job;
  const profile = `--cpu-prof-name=${name}-${key.replaceAll(" ", "-")}.cpuprofile`;
  const flags = profiles && action === "run" ? ["--cpu-prof", `--cpu-prof-dir=${profiles}`, profile] : [];
  const child = spawn(process.execPath, [...flags, WORKER, ...job], {
    stdio: ["ignore", "pipe", "inherit"],
    signal,
  });
  const [output, [status]] = await Promise.all([text(child.stdout), once(child, "close")]);
  if (status !== 0) throw new Error(`The case "${key}" of ${name} failed.`);
  return JSON.parse(output);
}
