import { compare } from "../support/comparison.js";
import {
  CHANGES,
  checkEntries,
  divergedMap,
  EARLIER,
  entriesOf,
  KEYS,
  OURS,
  THEIRS,
} from "../support/maps.js";
import { peakMemory, timed } from "../support/measure.js";
import { readBothSides } from "../support/merging.js";

export default compare({
  label: () => `merge ${CHANGES} changes into the loaded map`,
  rounds: 3,
  fixture: (name) => divergedMap(name, 1),
  async run(library, dir) {
    const map = await library.openMap(dir);
    map.entries();
    // A library may build indexes at its first merge.
    await map.merge(1);
    const [time] = await timed(async () => {
      await map.merge(0);
      readBothSides(map);
    });
    const memory = peakMemory();
    checkEntries(map.entries(), [...entriesOf(KEYS), ...EARLIER, ...OURS, ...THEIRS]);
    await map.close();
    return { time, memory };
  },
});
