import { spell } from "../benchmark.js";
import { compare } from "../support/comparison.js";
import { sizeOf } from "../support/files.js";
import { peakMemory, timed } from "../support/measure.js";
import { checkText, loadTrace, patchesOf, SEQUENTIAL } from "../support/traces.js";

export default compare({
  label: (results) => `apply ${spell(results.median("mrdt", "edits"))} edits of a trace, save`,
  rounds: 5,
  trace: SEQUENTIAL,
  limit: 0.5,
  async run(library, dir) {
    const { txns, endContent } = loadTrace(SEQUENTIAL);
    const patches = patchesOf(txns);
    const [time] = await timed(() => library.saveText(dir, patches));
    const memory = peakMemory();
    checkText(await library.readText(dir), endContent);
    return { time, memory, saved: sizeOf(dir), edits: patches.length };
  },
});
