// How the cost of opening, committing and merging grows with the value. Every store is durable and on disk.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { counter, type MapKey, type MapValue, map, openStore, type Store } from "mrdt";

type Counts = MapValue<MapKey, number>;

const type = map(counter());
const ROUNDS = 21;

/** Milliseconds from opening the store to the end of `work`. */
async function timed(dir: string, work: (store: Store<Counts>) => Promise<unknown>): Promise<number> {
  const started = performance.now();
  const store = await openStore({ type, dir });
  await work(store);
  const elapsed = performance.now() - started;
  await store.close();
  return elapsed;
}

async function measure(dir: string, size: number): Promise<Record<string, number>> {
  await timed(dir, async (store) => {
    const a = await store.replica("a");
    await a.update((empty) => {
      let counts = empty;
      for (let i = 0; i < size; i++) counts = counts.set(`key-${i}`, 0);
      return counts;
    });
    await a.fork("b");
  });
  const times = {
    "open and read": [] as number[],
    "open and commit": [] as number[],
    "open and merge": [] as number[],
  };
  for (let round = 0; round < ROUNDS; round++) {
    const key = `key-${Math.floor((round * size) / ROUNDS)}`;
    const add = (name: string) => async (store: Store<Counts>) =>
      (await store.replica(name)).update((counts) => counts.update(key, (n) => n + 1));
    times["open and commit"].push(await timed(dir, add("a")));
    await timed(dir, add("b"));
    times["open and merge"].push(
      await timed(dir, async (s) => (await s.replica("a")).pull(await s.replica("b"))),
    );
    times["open and read"].push(
      await timed(dir, async (store) => {
        if ((await store.replica("a")).value.get(key) !== 2) throw new Error(`The merge of ${key} is wrong.`);
      }),
    );
  }
  const median = (values: number[]): number => Number(values.sort((a, b) => a - b)[ROUNDS >> 1]?.toFixed(1));
  return Object.fromEntries(Object.entries(times).map(([work, values]) => [work, median(values)]));
}

const results: Record<string, Record<string, number>> = {};
for (const size of [10_000, 100_000, 1_000_000]) {
  const dir = mkdtempSync(join(tmpdir(), "mrdt-bench-"));
  try {
    results[`${size} keys`] = await measure(dir, size);
  } finally {
    rmSync(dir, { recursive: true });
  }
}
console.log(`Median milliseconds. Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}`);
console.table(results);
