import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";

/* `npm run fuzz`. The rounds run in a worker, whose heap is capped and which is stopped if a step takes too long. */

const HEAP_MB = 256;
const STEP_SECONDS = 10;
const ROUND_INPUTS = 2000;
const USAGE = "Usage: npm run fuzz -- [--inputs N] [--seed S] [--round FIRST]";

if (isMainThread) await supervise();
else await work(workerData);

async function work({ seed, inputs, round: first, scratch, progress }) {
  const { fuzzRound } = await import("./round.mjs");
  const counts = {};
  for (let done = 0, round = first; done < inputs; done += ROUND_INPUTS, round++) {
    progress.set([round, 0]);
    const onStep = () => void progress[1]++;
    await fuzzRound({ seed, round, inputs: Math.min(ROUND_INPUTS, inputs - done), counts, onStep, scratch });
    parentPort.postMessage(counts);
  }
}

function options() {
  const number = (fallback) => ({ type: "string", default: String(fallback) });
  try {
    const { values } = parseArgs({ options: { inputs: number(100_000), seed: number(1), round: number(0) } });
    if (Object.values(values).every((text) => /^\d{1,9}$/.test(text)))
      return Object.fromEntries(Object.entries(values).map(([name, text]) => [name, Number(text)]));
  } catch (error) {
    console.error(error.message);
  }
  console.error(USAGE);
  process.exit(2);
}

async function supervise() {
  const [settings, started] = [options(), Date.now()];
  /** The round, and the number of steps that it has begun. */
  const progress = new Int32Array(new SharedArrayBuffer(8)).fill(settings.round, 0, 1);
  const scratch = mkdtempSync(join(tmpdir(), "mrdt-fuzz-"));
  const worker = new Worker(new URL(import.meta.url), {
    workerData: { ...settings, scratch, progress },
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MB, stackSizeMb: 1 },
  });
  let [counts, finding, seen, stalled] = [{}, undefined, "", 0];
  worker.on("message", (latest) => {
    counts = latest;
  });
  worker.on("error", (error) => {
    finding = error.message;
  });
  const watch = setInterval(() => {
    [seen, stalled] = [String(progress), seen === String(progress) ? stalled + 1 : 0];
    if (stalled < STEP_SECONDS) return;
    finding = `Step ${progress[1]} of round ${progress[0]} took more than ${STEP_SECONDS} s.`;
    worker.terminate();
  }, 1000);
  const code = await new Promise((resolve) => worker.on("exit", resolve));
  clearInterval(watch);
  rmSync(scratch, { recursive: true, force: true });

  const rows = Object.entries(counts).map(([name, [refused, accepted]]) => [name, { refused, accepted }]);
  console.table(Object.fromEntries(rows.sort()));
  const total = Object.values(counts)
    .flat()
    .reduce((sum, count) => sum + count, 0);
  const { user, system } = process.cpuUsage();
  const [seconds, cpu] = [(Date.now() - started) / 1e3, (user + system) / 1e6].map(Math.round);
  console.log(`${total} inputs of seed ${settings.seed} passed in ${seconds} s, with ${cpu} s of CPU time.`);
  if (finding === undefined && code === 0) return;
  console.error(finding ?? `The worker ended with code ${code}.`);
  console.error(
    `Replay: npm run fuzz -- --seed ${settings.seed} --round ${progress[0]} --inputs ${ROUND_INPUTS}`,
  );
  process.exitCode = 1;
}
