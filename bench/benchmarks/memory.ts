import assert from "node:assert/strict";
import type { Replica } from "mrdt";
import { seeded } from "../../examples/applications/random.js";
import { type Benchmark, bytes, type Case, type Row, spell } from "../benchmark.js";
import { mapFixture, storeOf } from "../support/growth.js";
import { keyOf } from "../support/maps.js";
import { peakMemory, retainedMemory } from "../support/measure.js";
import { sized } from "../support/settings.js";
import { NUMBERS, type Numbers, setting, withReplica } from "../support/stores.js";

const KEYS = sized(1_000_000, 1_000);
const READS = sized(1_000, 10);
const GROUPS = sized(500, 2);
const GROUP_SIZE = 10;
const PROBES = sized(10, 2);
/** All the caches of a store, as docs/storage.md gives them. */
const CACHE_BOUND = (48 + 3 * 8) * 2 ** 20;

/** `work` calls `probe` at even intervals. What is retained counts from just after opening. */
const probing = (work: (main: Replica<Numbers>, probe: () => void) => Promise<void> | void): Case => ({
  fixture: mapFixture(KEYS),
  run: (dir) =>
    withReplica({ type: NUMBERS, dir: storeOf(dir) }, "main", async (main) => {
      const start = retainedMemory();
      const retained: number[] = [];
      await work(main, () => retained.push(retainedMemory() - start));
      const half = Math.max(...retained.slice(0, Math.ceil(retained.length / 2)));
      return { peak: peakMemory(), half, whole: Math.max(...retained) };
    }),
});

const read = probing((main, probe) => {
  const random = seeded(1);
  for (let n = 0; n < READS; n++) {
    const index = random.int(0, KEYS - 1);
    assert.equal(main.value.get(keyOf(index)), index);
  }
  // Only at the end, since forced collections would lower the peak.
  probe();
});

const scan = probing((main, probe) => {
  let [count, sum] = [0, 0];
  for (const [key, value] of main.value) {
    assert.equal(key, keyOf(value));
    sum += value;
    if (++count % (KEYS / PROBES) === 0) probe();
  }
  assert.deepEqual([count, sum], [KEYS, (KEYS * (KEYS - 1)) / 2]);
});

const write = probing(async (main, probe) => {
  const random = seeded(1);
  for (let group = 1; group <= GROUPS; group++) {
    const keys = Array.from({ length: GROUP_SIZE }, () => keyOf(random.int(0, KEYS - 1)));
    await Promise.all(keys.map((key) => main.update(setting([[key, -group]]))));
    for (const key of keys) assert.equal(main.value.get(key), -group);
    if (group % (GROUPS / PROBES) === 0) probe();
  }
});

export default {
  rounds: 1,
  cases: { read, scan, write },
  rows(results) {
    const row = (name: string, label: string, column: string, limit: number): Row => ({
      table: "memory",
      label,
      cells: {
        peak: bytes(results.median(name, "peak")),
        "retained by halfway": name === "read" ? "" : bytes(results.median(name, "half")),
        retained: bytes(results.median(name, "whole")),
        judged: column,
      },
      target: { column, limit },
    });
    return [
      row("read", `read ${spell(READS)} random keys of ${spell(KEYS)}`, "peak", 150e6),
      row("scan", "scan all of them", "retained", CACHE_BOUND),
      row("write", `commit ${spell(GROUPS * GROUP_SIZE)} random keys`, "retained", CACHE_BOUND),
    ];
  },
} satisfies Benchmark;
