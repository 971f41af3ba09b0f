import { compare } from "../support/comparison.js";
import { CHANGES, checkEntries, divergedMap, entriesOf, KEYS, OURS, THEIRS } from "../support/maps.js";
import { peakMemory, timed } from "../support/measure.js";
import { merge } from "../support/merging.js";

export default compare({
  label: () => `merge ${CHANGES} changes into the loaded map`,
  rounds: 3,
  fixture: (name) => divergedMap(name, 1),
  async run(library, dir) {
    const map = await library.openMap(dir, { durable: false });
    map.entries();
    const [time] = await timed(() => merge(map));
    const memory = peakMemory();
    checkEntries(map.entries(), [...entriesOf(KEYS), ...OURS, ...THEIRS]);
    await map.close();
    return { time, memory };
  },
});
