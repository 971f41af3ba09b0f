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

/** In a turn every replica edits, and then each syncs, so a sync merges an edit of every other replica. */
const editing = (turns: number): Case => ({
  run: (dir) =>
    withHub(async (hub) => {
      const url = await hub.serve(dir);
      const editors = await Editors.start(REPLICAS);
      const all: number[] = [];
      for (let turn = 0; turn < WARM_UPS + turns; turn++) {
        for (const replica of editors.replicas) await editors.edit(replica);
        for (const replica of editors.replicas) all.push((await timed(() => replica.sync(url)))[0]);
      }
      for (const replica of editors.replicas) await replica.pull(url);
      await editors.finish();
      return { time: mean(all.slice(WARM_UPS * REPLICAS)) };
    }),
});

export default {
  rounds: 1,
  cases: { small: editing(TURNS), large: editing(sized(10 * TURNS, 2)) },
  rows: (results) => [
    growthRow(results, `${REPLICAS} replicas, ${TURNS} to ${10 * TURNS} edits each: sync`, "time", 1.5),
  ],
} satisfies Benchmark;
