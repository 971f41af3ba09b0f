import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import type { Benchmark, Results, Sample } from "./benchmark.js";
import { copy } from "./support/files.js";
import { median } from "./support/measure.js";

export interface RunOptions {
  /** Holds the fixtures, and each sample's files. */
  readonly scratch: string;
  /** By default the benchmark's own number, but fewer for a case that uses up its time. */
  readonly rounds: number | undefined;
  readonly withPeers: boolean;
  /** Where to write a CPU profile of each sample. */
  readonly profiles: string | undefined;
  readonly signal: AbortSignal;
}

const WORKER = fileURLToPath(new URL("worker.js", import.meta.url));
/** A case gets no further sample once it has taken this long. */
const CASE_BUDGET_MS = 20_000;

/** Samples the cases in turn, so that a change in the machine's speed reaches all of them alike. */
export async function run(name: string, benchmark: Benchmark, options: RunOptions): Promise<Results> {
  const { scratch, rounds, withPeers, profiles, signal } = options;
  const cases = Object.entries(benchmark.cases)
    .filter(([, { isPeer }]) => withPeers || !isPeer)
    .map(([key, { fixture }]) => ({
      key,
      fixture: fixture && join(scratch, `fixture-${fixture.name}`),
      samples: [] as Sample[],
      spent: 0,
    }));

  for (const { key, fixture } of cases) {
    if (!fixture || existsSync(fixture)) continue;
    mkdirSync(fixture);
    await work([WORKER, "build", name, key, fixture], signal);
  }

  const dir = join(scratch, "sample");
  for (let round = 1; round <= (rounds ?? benchmark.rounds); round++) {
    for (const each of cases) {
      if (rounds === undefined && each.spent > CASE_BUDGET_MS) continue;
      if (each.fixture) copy(each.fixture, dir);
      else mkdirSync(dir);
      const file = `${name} ${each.key} ${round}.cpuprofile`.replace(/,? /g, "-");
      const flags = profiles ? ["--cpu-prof", `--cpu-prof-dir=${profiles}`, `--cpu-prof-name=${file}`] : [];
      const started = performance.now();
      each.samples.push(JSON.parse(await work([...flags, WORKER, "run", name, each.key, dir], signal)));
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

async function work(args: readonly string[], signal: AbortSignal): Promise<string> {
  const child = spawn(process.execPath, ["--expose-gc", ...args], {
    stdio: ["ignore", "pipe", "inherit"],
    signal,
  });
  const [output, [status]] = await Promise.all([text(child.stdout), once(child, "close")]);
  if (status !== 0) throw new Error(`A worker failed: ${args.slice(-4, -1).join(" ")}.`);
  return output;
}
