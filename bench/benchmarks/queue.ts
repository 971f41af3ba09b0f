import assert from "node:assert/strict";
import { join } from "node:path";
import { type QueueValue, queue } from "mrdt";
import { seeded } from "../../examples/applications/random.js";
import { type Benchmark, type Case, spell } from "../benchmark.js";
import { copy } from "../support/files.js";
import { growthRow, storeOf } from "../support/growth.js";
import { median, timed } from "../support/measure.js";
import { sized } from "../support/settings.js";
import { withReplica } from "../support/stores.js";

const SIZES = sized<readonly [number, number]>([5_000, 50_000], [20, 200]);
const WARM_UPS = sized(2, 0);
const REPEATS = sized(3, 1);
const type = queue<string>();

/** The items to push, with `undefined` for each pop: a quarter of the operations. */
function operationsOf(side: string, count: number): (string | undefined)[] {
  const random = seeded(side.charCodeAt(0));
  return Array.from({ length: count }, (_, i) => (random.chance(0.75) ? `${side}-${i}` : undefined));
}

const applying =
  (operations: readonly (string | undefined)[]) =>
  (items: QueueValue<string>): QueueValue<string> =>
    operations.reduce((result, item) => (item === undefined ? result.pop()[1] : result.push(item)), items);

/** The queue starts with as many items as each side has operations, so both pop the same ones. */
function merging(count: number): Case {
  const base = Array.from({ length: count }, (_, i) => `base-${i}`);
  const [a, b] = [operationsOf("a", count), operationsOf("b", count)];
  const check = (merged: readonly string[]): void => {
    const pushed = [a, b].map((side) => side.filter((item) => item !== undefined));
    const kept = base.slice(count - Math.min(...pushed.map((items) => items.length)));
    assert.deepEqual(merged.slice(0, kept.length), kept);
    assert.deepEqual(
      ["a-", "b-"].map((side) => merged.filter((item) => item.startsWith(side))),
      pushed,
    );
    assert.equal(merged.length, kept.length + pushed.flat().length);
  };
  return {
    fixture: {
      name: `queue-${count}`,
      build: (dir) =>
        withReplica({ type, dir: storeOf(dir) }, "a", async (ours) => {
          await ours.update(applying(base));
          await (await ours.fork("b")).update(applying(b));
          await ours.update(applying(a));
        }),
    },
    async run(dir) {
      const all: number[] = [];
      while (all.length < WARM_UPS + REPEATS) {
        const options = { type, dir: join(dir, `copy-${all.length}`) };
        copy(storeOf(dir), options.dir);
        await withReplica(options, "a", async (ours, store) => {
          const theirs = await store.replica("b");
          all.push((await timed(() => ours.pull(theirs)))[0]);
          check([...ours.value]);
        });
      }
      return { time: median(all.slice(WARM_UPS)) };
    },
  };
}

export default {
  rounds: 5,
  cases: { small: merging(SIZES[0]), large: merging(SIZES[1]) },
  rows: (results) => [
    growthRow(results, `${SIZES.map(spell).join(" to ")} queue operations a side: merge`, "time", 12),
  ],
} satisfies Benchmark;
