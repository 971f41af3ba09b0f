import { text } from "mrdt";
import { type Benchmark, bytes, type Sample } from "../benchmark.js";
import { sending, withHub } from "../support/hub.js";
import { mean } from "../support/measure.js";
import { sized } from "../support/settings.js";
import { splicing, withReplica } from "../support/stores.js";
import { checkText, loadTrace, patchesOf, SEQUENTIAL } from "../support/traces.js";

/** The last of the trace, when the document is longest. */
const KEYSTROKES = sized(500, 2);

function run(dir: string): Promise<Sample> {
  const { txns, endContent } = loadTrace(SEQUENTIAL);
  return withReplica({ type: text() }, "typist", async (typist) => {
    await typist.update(splicing(patchesOf(txns.slice(0, -KEYSTROKES))));
    const sizes: number[] = [];
    await withHub((hub) =>
      sending(hub, dir, typist, async (send) => {
        for (const { patches } of txns.slice(-KEYSTROKES)) {
          const sent = await send(splicing(patches));
          if (sent) sizes.push(sent.bytes);
        }
      }),
    );
    checkText(typist.value.toString(), endContent);
    return { bytes: mean(sizes) };
  });
}

export default {
  rounds: 1,
  trace: SEQUENTIAL,
  cases: { mrdt: { run } },
  rows: (results) => [
    {
      table: "other",
      label: "bytes sent for a keystroke",
      cells: { figure: bytes(results.median("mrdt", "bytes")) },
    },
  ],
} satisfies Benchmark;
