import assert from "node:assert/strict";
import { join } from "node:path";
import { seeded } from "../../examples/applications/random.js";
import { type Benchmark, bytes, type Sample, spell } from "../benchmark.js";
import { at } from "../libraries/library.js";
import { COLLECTIONS, type Collection, KEY_LIMIT } from "../support/collections.js";
import { type Hub, sending, withHub } from "../support/hub.js";
import { mean } from "../support/measure.js";
import { sized } from "../support/settings.js";
import { withReplica } from "../support/stores.js";

/** The operations that come before the rounds. */
const STARTS: readonly number[] = sized([2_000, 20_000], [20]);
/** The operations in each round: 10, 20 and so on to 150, as in the Quark paper. */
const ROUNDS = Array.from({ length: sized(15, 1) }, (_, i) => 10 * (i + 1));

async function measure<V>(
  hub: Hub,
  dir: string,
  collection: Collection<V>,
  start: number,
): Promise<[total: number, diff: number]> {
  const random = seeded(1);
  const keys: number[] = [];
  const used = new Set<number>();
  const operate = (value: V): V => {
    if (keys.length > 0 && random.chance(0.25)) {
      const index = random.int(0, keys.length - 1);
      return collection.delete(value, at(keys.splice(index, 1), 0), index);
    }
    let key: number;
    do key = random.int(0, KEY_LIMIT - 1);
    while (used.has(key));
    used.add(key);
    const index = random.int(0, keys.length);
    keys.push(key);
    return collection.insert(value, key, index, at(keys, index));
  };

  const sizes: number[] = [];
  await withReplica({ type: collection.type }, "client", (client) =>
    sending(hub, dir, client, async (send) => {
      for (const operations of [start, ...ROUNDS]) {
        let next = client.value;
        for (let n = 0; n < operations; n++) next = operate(next);
        sizes.push((await send(() => next))?.bytes ?? 0);
      }
      assert.equal(collection.size(client.value), keys.length);
    }),
  );
  return [at(sizes, 0), mean(sizes.slice(1))];
}

const run = (dir: string): Promise<Sample> =>
  withHub(async (hub) => {
    const sample: Record<string, number> = {};
    for (const [name, collection] of Object.entries(COLLECTIONS)) {
      for (const start of STARTS) {
        const key = `${name}-${start}`;
        [sample[`${key} total`], sample[`${key} diff`]] = await measure(
          hub,
          join(dir, key),
          collection,
          start,
        );
      }
    }
    return sample;
  });

export default {
  rounds: 1,
  cases: { mrdt: { run } },
  rows: (results) =>
    Object.keys(COLLECTIONS).map((name) => ({
      table: "diffs",
      label: `\`${name}\``,
      cells: Object.fromEntries(
        STARTS.flatMap((start) =>
          ["total", "diff"].map((figure) => [
            `${figure} at ${spell(start)}`,
            bytes(results.median("mrdt", `${name}-${start} ${figure}`)),
          ]),
        ),
      ),
    })),
} satisfies Benchmark;
