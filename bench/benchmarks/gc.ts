import { openStore, text } from "mrdt";
import { replay } from "../../examples/replay/replay.js";
import { type Benchmark, bytes, type Sample } from "../benchmark.js";
import { mrdt } from "../support/command.js";
import { sizeOf } from "../support/files.js";
import { withReplica } from "../support/stores.js";
import { CONCURRENT, checkText, loadTrace } from "../support/traces.js";

async function run(dir: string): Promise<Sample> {
  const trace = loadTrace(CONCURRENT);
  const options = { type: text(), dir, durable: false };
  const store = await openStore(options);
  await replay(trace, store);
  await store.close();
  const before = sizeOf(dir);
  mrdt("gc", "-C", dir);
  const after = sizeOf(dir);
  await withReplica(options, "author-0", ({ value }) => checkText(value.toString(), trace.endContent));
  return { before, after };
}

export default {
  rounds: 1,
  trace: CONCURRENT,
  cases: { mrdt: { run } },
  rows: (results) =>
    ["before", "after"].map((when) => ({
      table: "other",
      label: `the repository of the two typists, ${when} \`gc\``,
      cells: { figure: bytes(results.median("mrdt", when)) },
    })),
} satisfies Benchmark;
