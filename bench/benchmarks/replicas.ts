import assert from "node:assert/strict";
import { counter, openStore, type Replica } from "mrdt";
import type { Benchmark, Case } from "../benchmark.js";
import { Editors } from "../support/editors.js";
import { growthRow } from "../support/growth.js";
import { withHub } from "../support/hub.js";
import { mean, timed } from "../support/measure.js";
import { sized } from "../support/settings.js";

const REPLICAS = sized(32, 3);
const TURNS = sized(2, 1);
/** Not counted. In the first turn, replicas have less to merge than ever after. */
const WARM_UPS = sized(2, 0);

interface Group<V> {
  readonly replicas: readonly Replica<V>[];
  edit(replica: Replica<V>): Promise<unknown>;
  /** Checks the result. */
  finish(): Promise<void>;
}

/** A value that stays the same size, so that only the history grows. */
async function counters(count: number): Promise<Group<number>> {
  const stores = await Promise.all(Array.from({ length: count }, () => openStore({ type: counter() })));
  const replicas = await Promise.all(stores.map((store, i) => store.replica(`counter-${i}`)));
  let edits = 0;
  return {
    replicas,
    edit(replica) {
      edits++;
      return replica.update((n) => n + 1);
    },
    async finish() {
      for (const { value } of replicas) assert.equal(value, edits);
      for (const store of stores) await store.close();
    },
  };
}

/** In a turn every replica edits, and then each syncs, so a sync merges an edit of every other replica. */
const editing = <V>(start: (count: number) => Promise<Group<V>>, turns: number): Case => ({
  run: (dir) =>
    withHub(async (hub) => {
      const url = await hub.serve(dir);
      const group = await start(REPLICAS);
      const all: number[] = [];
      for (let turn = 0; turn < WARM_UPS + turns; turn++) {
        for (const replica of group.replicas) await group.edit(replica);
        for (const replica of group.replicas) all.push((await timed(() => replica.sync(url)))[0]);
      }
      for (const replica of group.replicas) await replica.pull(url);
      await group.finish();
      return { time: mean(all.slice(WARM_UPS * REPLICAS)) };
    }),
});

const MANY_TURNS = sized(10 * TURNS, 2);

export default {
  rounds: 1,
  cases: {
    "counter small": editing(counters, TURNS),
    "counter large": editing(counters, MANY_TURNS),
    "text small": editing(Editors.start, TURNS),
    "text large": editing(Editors.start, MANY_TURNS),
  },
  rows: (results) =>
    ["counter", "text"].map((kind) => {
      const label = `${REPLICAS} replicas of a ${kind}, ${TURNS} to ${MANY_TURNS} edits each: sync`;
      return growthRow(results, label, "time", 1.5, `${kind} `);
    }),
} satisfies Benchmark;
