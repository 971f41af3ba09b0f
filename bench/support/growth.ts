import assert from "node:assert/strict";
import { join } from "node:path";
import { openStore, type Replica, type Store } from "mrdt";
import {
  type Benchmark,
  type Fixture,
  ms,
  type Results,
  type Row,
  type Sample,
  spell,
  times,
} from "../benchmark.js";
import { copy } from "./files.js";
import { withHub } from "./hub.js";
import { entriesOf, keyOf } from "./maps.js";
import { median } from "./measure.js";
import { sized } from "./settings.js";
import { NUMBERS, type Numbers, setting, withReplica } from "./stores.js";

/** A map on the replica "main" of the store in `storeOf(dir)`. */
export interface MapFixture extends Fixture {
  readonly keys: number;
}

export const storeOf = (dir: string): string => join(dir, "store");

/** Each commit but the first sets one key. They are made in overlapping groups, and never packed by `gc`. */
export function mapFixture(keys: number, commits = 1): MapFixture {
  const build = async (main: Replica<Numbers>): Promise<void> => {
    await main.update(setting(entriesOf(keys)));
    for (let made = 1; made < commits; ) {
      const group = Array.from({ length: Math.min(100, commits - made) }, () => made++);
      await Promise.all(group.map((n) => main.update(setting([[keyOf(n % keys), keys + n]]))));
    }
  };
  return {
    name: `${keys}-keys-${commits}-commits`,
    keys,
    build: (dir) => withReplica({ type: NUMBERS, dir: storeOf(dir) }, "main", build),
  };
}

/** Compares the cases "small" and "large". */
export function growthRow(results: Results, label: string, figure: string, limit: number, prefix = ""): Row {
  const [small, large] = [results.median(`${prefix}small`, figure), results.median(`${prefix}large`, figure)];
  return {
    table: "growth",
    label,
    cells: {
      from: ms(small),
      to: ms(large),
      samples: String(results.count(`${prefix}large`)),
      ratio: times(large / small),
    },
    target: { column: "ratio", limit },
  };
}

const OPERATIONS = ["open", "commit", "merge", "sync"] as const;
type Times = Record<(typeof OPERATIONS)[number], number>;

/** Not counted. Compiling would add the same to both sizes, and so flatter the ratio. */
const WARM_UPS = sized(5, 0);
const REPEATS = sized(15, 1);

/** Times each operation from `openStore` on, so that no cache of the store's is warm. */
async function operations(dir: string, keys: number): Promise<Sample> {
  const options = { type: NUMBERS, dir: storeOf(dir) };
  const fresh = async (work: (main: Replica<Numbers>, store: Store<Numbers>) => unknown): Promise<number> => {
    const started = performance.now();
    return withReplica(options, "main", async (main, store) => {
      await work(main, store);
      return performance.now() - started;
    });
  };
  for (const name of ["hub", "far"]) copy(options.dir, join(dir, name));
  await withReplica(options, "main", (main) => main.fork("near"));
  const farStore = await openStore({ type: NUMBERS, dir: join(dir, "far") });
  const far = await (await farStore.replica("main")).fork("far");

  let edits = 0;
  const repeat = async (url: string): Promise<Times> => {
    const nextEntry = (): readonly [string, number] => [keyOf((++edits * 104_729) % keys), -edits];
    const entries = [nextEntry(), nextEntry(), nextEntry()] as const;
    const [ours, nearby, remote] = entries;
    const commit = await fresh((main) => main.update(setting([ours])));
    await withReplica(options, "near", (near) => near.update(setting([nearby])));
    const merge = await fresh(async (main, store) => main.pull(await store.replica("near")));
    await far.update(setting([remote]));
    await far.sync(url);
    const sync = await fresh((main) => main.sync(url));
    const open = await fresh((main) => assert.equal(main.value.get(remote[0]), remote[1]));

    await far.sync(url);
    for (const [key, value] of entries) assert.equal(far.value.get(key), value);
    await withReplica(options, "near", async (near, store) => {
      await near.pull(await store.replica("main"));
      assert.equal(near.digest, far.digest);
    });
    return { open, commit, merge, sync };
  };

  const all: Times[] = [];
  await withHub(async (hub) => {
    const url = await hub.serve(join(dir, "hub"));
    while (all.length < WARM_UPS + REPEATS) all.push(await repeat(url));
  });
  await farStore.close();
  return Object.fromEntries(
    OPERATIONS.map((name) => [name, median(all.slice(WARM_UPS).map((t) => t[name]))]),
  );
}

/** Opening, committing, merging and syncing, on the fixtures of two sizes. */
export function growth(
  unit: string,
  sizes: readonly [number, number],
  fixtureOf: (size: number) => MapFixture,
  limit: number,
): Benchmark {
  const [small, large] = [fixtureOf(sizes[0]), fixtureOf(sizes[1])];
  return {
    rounds: 5,
    cases: {
      small: { fixture: small, run: (dir) => operations(dir, small.keys) },
      large: { fixture: large, run: (dir) => operations(dir, large.keys) },
    },
    rows: (results) =>
      OPERATIONS.map((name) =>
        growthRow(results, `${sizes.map(spell).join(" to ")} ${unit}: ${name}`, name, limit),
      ),
  };
}
