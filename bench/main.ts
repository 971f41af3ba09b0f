import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import type { Row } from "./benchmark.js";
import { load, NAMES } from "./catalog.js";
import { publish, render } from "./publish.js";
import { hardware, tables } from "./report.js";
import { run } from "./runner.js";
import { missingTrace } from "./support/traces.js";

const USAGE = `Usage: npm run bench -- [NAME...] [OPTION...]

Names: ${NAMES.join(" ")}

  --mrdt          Leave out the other libraries.
  --rounds N      Take exactly N samples of each case.
  --smoke         Check the results at tiny sizes. The figures mean nothing.
  --traces DIR    Where the editing traces are. The default is ../shared/traces.
  --profile DIR   Run under node --cpu-prof, and leave the last profile of each case there.
  --write         Put the figures of a full run into docs/performance.md and its chart.`;

async function main(signal: AbortSignal): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      mrdt: { type: "boolean" },
      rounds: { type: "string" },
      smoke: { type: "boolean" },
      traces: { type: "string" },
      profile: { type: "string" },
      write: { type: "boolean" },
      help: { type: "boolean" },
    },
  });
  if (values.help) return console.log(USAGE);
  const unknown = positionals.find((name) => !NAMES.includes(name));
  if (unknown !== undefined) throw new Error(`There is no benchmark ${unknown}.\n\n${USAGE}`);
  const rounds = values.rounds ?? (values.smoke ? "1" : undefined);
  if (rounds !== undefined && !/^[1-9]\d*$/.test(rounds))
    throw new Error("--rounds needs a positive integer.");
  if (values.write && (positionals.length > 0 || values.mrdt || values.smoke || values.profile)) {
    throw new Error("--write needs a full run: no names, --mrdt, --smoke or --profile.");
  }

  // npm runs scripts in the package's root, and names the caller's directory in INIT_CWD.
  const fromCaller = (path: string): string => resolve(process.env.INIT_CWD ?? "", path);
  if (values.smoke) process.env.BENCH_SMOKE = "1";
  if (values.traces) process.env.BENCH_TRACES = fromCaller(values.traces);

  const rows: Row[] = [];
  const scratch = mkdtempSync(join(tmpdir(), "mrdt-bench-"));
  try {
    for (const name of positionals.length > 0 ? new Set(positionals) : NAMES) {
      const benchmark = await load(name);
      const reason = benchmark.trace && missingTrace(benchmark.trace);
      if (reason && values.write) throw new Error(`--write needs every benchmark, but ${reason}`);
      if (reason) {
        console.log(`Skipped ${name}: ${reason}`);
        continue;
      }
      const started = performance.now();
      const results = await run(name, benchmark, {
        scratch,
        rounds: rounds === undefined ? undefined : Number(rounds),
        withPeers: !values.mrdt,
        // Starting processes would be most of a smoke run, so only its first benchmark does.
        isIsolated: !values.smoke || rows.length === 0,
        profiles: values.profile && fromCaller(values.profile),
        signal,
      });
      rows.push(...benchmark.rows(results));
      console.error(`Ran ${name} in ${((performance.now() - started) / 1000).toFixed(1)} s.`);
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  }

  const report = tables(rows);
  if (values.smoke) {
    if (positionals.length === 0) render(rows);
    return console.log("All results are right.");
  }
  for (const [name, table] of report) console.log(`\n## ${name}\n\n${table}`);
  console.log(`\nMedians, on ${hardware()}.`);
  if (values.write) publish(rows);
}

const interruption = new AbortController();
for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => interruption.abort());
await main(interruption.signal).catch((error: NodeJS.ErrnoException) => {
  console.error(error.code === "ERR_ASSERTION" ? error : error.message);
  process.exitCode = 1;
});
