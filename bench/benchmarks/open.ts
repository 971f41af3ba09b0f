import assert from "node:assert/strict";
import { compare } from "../support/comparison.js";
import { KEYS, keyOf, savedMap } from "../support/maps.js";
import { peakMemory, timed } from "../support/measure.js";

export default compare({
  label: () => "open the map, read a key",
  rounds: 7,
  limit: 0.05,
  fixture: savedMap,
  async run(library, dir) {
    const [time, { map, value }] = await timed(async () => {
      const map = await library.openMap(dir);
      return { map, value: map.get(keyOf(KEYS / 2)) };
    });
    const memory = peakMemory();
    assert.equal(value, KEYS / 2);
    await map.close();
    return { time, memory };
  },
});
