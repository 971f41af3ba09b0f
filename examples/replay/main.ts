import { openStore, text } from "mrdt";
import { replay } from "./replay.js";
import { readTrace } from "./trace.js";

async function main(file: string, dir: string): Promise<void> {
  const trace = readTrace(file);
  // A replay can be run again after a crash, so it need not wait for the disk at every keystroke.
  const store = await openStore({ type: text(), dir, durable: false });
  const started = performance.now();
  let result: string;
  try {
    if (store.replicas().length > 0) throw new Error(`${dir} has replicas already. Give a new directory.`);
    result = await replay(trace, store, progressBar(trace.txns.length));
  } finally {
    await store.close();
  }
  if (result !== trace.endContent) throw new Error("The merged text differs from the trace's endContent.");
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(`Replayed ${trace.txns.length} transactions in ${seconds} s.`);
  console.log(`The text matches the recording: ${result.length} characters.`);
}

/** Redraws one line on a terminal. Elsewhere it prints a line for each tenth. */
function progressBar(total: number): (done: number) => void {
  const { stderr } = process;
  const steps = stderr.isTTY ? 100 : 10;
  let shown = 0;
  return (done) => {
    const step = Math.floor((done / total) * steps);
    if (step === shown) return;
    shown = step;
    const line = `[${"#".repeat(Math.floor((done / total) * 30)).padEnd(30)}] ${done} of ${total}`;
    stderr.write(stderr.isTTY ? `\r${line}${done === total ? "\n" : ""}` : `${line}\n`);
  };
}

const [file, dir, ...extra] = process.argv.slice(2);
if (!file || !dir || extra.length > 0) {
  console.error("Usage: npm run replay -- TRACE.json[.gz] DIRECTORY");
  process.exitCode = 2;
} else {
  await main(file, dir).catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}
