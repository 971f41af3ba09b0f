import { spell } from "../benchmark.js";
import { compare } from "../support/comparison.js";
import { sizeOf } from "../support/files.js";
import { checkSaved, entriesOf, KEYS } from "../support/maps.js";
import { peakMemory, timed } from "../support/measure.js";

export default compare({
  label: () => `build a map of ${spell(KEYS)} keys, save`,
  rounds: 5,
  limit: 1,
  async run(library, dir) {
    const entries = entriesOf(KEYS);
    const [time] = await timed(() => library.saveMap(dir, entries));
    const sample = { time, memory: peakMemory(), saved: sizeOf(dir) };
    await checkSaved(library, dir, []);
    return sample;
  },
});
