import { type Benchmark, type Case, count, ms } from "../benchmark.js";
import { at } from "../libraries/library.js";
import { Editors } from "../support/editors.js";
import { mean, timed } from "../support/measure.js";
import { sized } from "../support/settings.js";

const SIZES: readonly number[] = sized([1, 2, 4, 8], [1, 3]);
const EDITS = sized(4_000, 12);
/** A replica syncs with the next after so many edits of its own. */
const BETWEEN_SYNCS = sized(50, 2);

const ring = (size: number): Case => ({
  async run() {
    const editors = await Editors.start(size);
    const { replicas } = editors;
    const edits: number[] = [];
    const syncs: number[] = [];
    const syncRound = async (): Promise<void> => {
      for (const [i, replica] of size > 1 ? replicas.entries() : []) {
        syncs.push((await timed(() => replica.sync(at(replicas, (i + 1) % size))))[0]);
      }
    };
    const [total] = await timed(async () => {
      while (edits.length < EDITS) {
        edits.push((await timed(() => editors.edit(at(replicas, edits.length % size))))[0]);
        if (edits.length % (size * BETWEEN_SYNCS) === 0) await syncRound();
      }
      // One more round takes the last edits to everyone.
      await syncRound();
    });
    await editors.finish();
    return { rate: (EDITS / total) * 1000, edit: mean(edits), ...(size > 1 && { sync: mean(syncs) }) };
  },
});

export default {
  rounds: 1,
  cases: Object.fromEntries(SIZES.map((size) => [size, ring(size)])),
  rows: (results) =>
    SIZES.map(String).map((size) => ({
      table: "ring",
      label: size === "1" ? "1 replica" : `${size} replicas`,
      cells: {
        "edits a second": count(results.median(size, "rate")),
        "each edit": ms(results.median(size, "edit")),
        "each sync": ms(results.median(size, "sync")),
      },
    })),
} satisfies Benchmark;
