import { cpSync } from "node:fs";
import { join } from "node:path";
import { counter, map, openStore, record, text } from "mrdt";
import { describe, expect, test } from "vitest";
import { fsck as checkStore } from "../../src/maintenance/fsck.js";
import { verifyAndCopy } from "../../src/repository/verify.js";
import { forgeCommit } from "../hub/forging.js";
import { codeOf, fsck, merged, open, pair, ROOT, range, tempPath, useClock } from "../support/index.js";

const MAX = Number.MAX_SAFE_INTEGER;
const NOW = 1_800_000_000_000;

/** A store of its own that has received and checked all that `replica` holds. */
async function received(type, replica) {
  const store = await open(type, { dir: tempPath() });
  await (await store.replica("receiver")).pull(replica);
  expect(checkStore(store)).toMatchObject({ commits: [...store.log("receiver")].length, problems: [] });
  return store.at("receiver");
}

describe("case 27", () => {
  test.each([Date.UTC(2256, 0), 1e30, Infinity, NaN, -5000])(
    "an update while the clock says %d leaves the store usable",
    async (wrong) => {
      let now = wrong;
      useClock(1, () => now);
      const dir = tempPath();
      const store = await openStore({ type: text(), dir });
      await (await store.replica("a")).update((t) => t.insert(0, "a"));
      await store.close();
      now = NOW;
      const again = await open(text(), { dir });
      const a = await again.replica("a");
      await a.update((t) => t.insert(0, "b"));
      expect([String(await received(text(), a)), Math.floor(again.resolve("a").commit.clock / 1000)]).toEqual(
        ["ba", NOW],
      );
      fsck(dir);
    },
  );

  test("a process whose clock was far ahead goes by the right time again, and repeats no stamp", async () => {
    let now = NOW;
    useClock(1, () => now);
    const stampAt = async (time) => {
      now = time;
      return (await pair(counter(), () => 1)).store.resolve("a").commit;
    };
    const [first, ahead, after] = [await stampAt(NOW), await stampAt(Date.UTC(2200, 0)), await stampAt(NOW)];
    expect([ahead.clock, after.clock]).toEqual([Date.UTC(2200, 0) * 1000, first.clock]);
    expect(after.stamp).not.toBe(first.stamp);
  });
});

describe("case 30", () => {
  test("undo and redo restore a sum that only a merge can give", async () => {
    const Doc = record({ counts: map(counter()) });
    const set = (n) => (doc) => ({ counts: doc.counts.set("n", n) });
    const { a, b } = await pair(Doc, set(0));
    for (const replica of [a, b]) await replica.update(set(MAX));
    await a.pull(b);
    expect(await codeOf(() => a.update(set(2 * MAX - 2)))).toBe("INVALID_VALUE");
    await a.update(set(0));
    await a.undo();
    await a.update((doc) => ({ counts: doc.counts.set("other", 1) }));
    expect((await received(Doc, a)).counts.get("n")).toBe(2 * MAX);
    await a.undo();
    await a.redo();
    await a.redo();
    expect(a.value.counts.toJSON()).toEqual({ n: 2 * MAX, other: 1 });
  });

  test.each([
    [-MAX, 1 - MAX, MAX - 1, MAX],
    [-5e15, 1 - 5e15, 5e15 + 1, 5e15 + 2],
    [MAX, MAX - 3, 5 - MAX, 2 - MAX],
    [0.5, 1, 0.25, 0.75],
  ])("from %d, %d and %d merge to exactly %d", async (base, ours, theirs, sum) => {
    const { merge } = counter();
    expect([merge(base, ours, theirs), merge(base, theirs, ours)]).toEqual([sum, sum]);
    expect(
      await merged(
        counter(),
        () => base,
        () => ours,
        () => theirs,
      ),
    ).toBe(sum);
  });

  test("no sum overflows", () => {
    expect(counter().merge(-(2 ** 100), 2 ** 100, 2 ** 100)).toBe(2 ** 100);
  });

  test("a merge that release 0.1 rounded passes fsck, and the smaller tree is kept, as it does", async () => {
    useClock(1);
    const kept = new Set();
    for (const i of range(10)) {
      const [base, ours, theirs] = [-5e15, 1 - 5e15, 5e15 + 1 + 4 * i];
      const { store, a, b } = await pair(counter(), () => base, { dir: tempPath(), onWarning() {} });
      await a.update(() => ours);
      await b.update(() => theirs);
      const heads = [a.head, b.head];
      await a.pull(b);
      const [start, other] = store.resolve("a").commit.heads.map((id) => store.at(id));
      const rounded = start + (other - base);
      if (rounded === a.value) continue;
      const old = await forgeCommit(store, heads, rounded);
      const trees = [a.digest, store.resolve(old).commit.tree];
      await a.pull(old);
      expect([a.digest, checkStore(store).problems]).toEqual([trees.toSorted()[0], []]);
      kept.add(trees.indexOf(a.digest));
    }
    expect(kept.size).toBe(2);
  });
});

test.each(["format-1", "format-1-catalogue"])(
  "all that release 0.1 wrote into %s is accepted",
  async (name) => {
    const dir = tempPath();
    cpSync(join(ROOT, `test/fixtures/${name}.git`), dir, { recursive: true });
    const store = await open(undefined, { dir });
    const [receiver, tips] = [await open(store.repo.type), [...store.repo.branches().tips.values()]];
    await verifyAndCopy(store.repo, receiver.repo, tips);
    expect([tips.filter((id) => receiver.repo.objects.has(id)).length, checkStore(store).problems]).toEqual([
      3,
      [],
    ]);
  },
);
