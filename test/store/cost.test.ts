import { counter, map, openStore, queue, record, register, text } from "mrdt";
import { expect, test } from "vitest";
import { counts, git, open, pair, range, tempPath, useClock } from "../support/index.js";

/** What `work` reads and writes in a store that has just been opened. */
async function cost(type, dir, work) {
  const store = await openStore({ type, dir });
  await work(store);
  await store.close();
  return counts(store);
}

test.each([
  ["counters", counter(), (i) => i, (n) => n + 1],
  [
    "records",
    record({ label: register(""), count: counter() }),
    (i) => ({ label: `Item number ${i}`, count: i }),
    (item) => ({ ...item, count: item.count + 1 }),
  ],
])(
  "in a map of 100,000 %s, a read takes at most 12 objects and a merge 40",
  async (_, values, make, change) => {
    const [type, dir] = [map(values), tempPath()];
    const { store, a, b } = await pair(
      type,
      (m) => range(100_000).reduce((n, i) => n.set(`key-${i}`, make(i)), m),
      { dir },
    );
    const written = counts(store).written;
    await a.update((m) => m.update("key-10", change));
    await b.update((m) => m.update("key-77777", change).set("key-77777!", make(0)));
    expect(counts(store).written - written).toBeLessThan(24);
    await store.close();

    const read = await cost(type, dir, async (s) => {
      expect((await s.replica("a")).value.get("key-54321")).toEqual(make(54321));
    });
    expect(read.read).toBeLessThanOrEqual(12);
    const merge = await cost(type, dir, async (s) => {
      const ours = await s.replica("a");
      await ours.pull(await s.replica("b"));
      expect([ours.value.get("key-10"), ours.value.get("key-77777")]).toEqual([
        change(make(10)),
        change(make(77777)),
      ]);
    });
    expect(merge.read).toBeLessThanOrEqual(40);
  },
);

test("in a text of 2,000,000 characters, a slice and a merge read few objects", async () => {
  useClock(1);
  const dir = tempPath();
  const { store, a, b } = await pair(text(), (t) => t.insert(0, "0123456789".repeat(200_000)), { dir });
  await a.update((t) => t.splice(10, 5, "ours"));
  await b.update((t) => t.splice(1_500_000, 5, "theirs"));
  await store.close();
  const { read, written } = await cost(text(), dir, async (s) => {
    const ours = await s.replica("a");
    await ours.pull(await s.replica("b"));
    expect([ours.value.slice(9, 15), ours.value.slice(1_499_998, 1_500_006)]).toEqual(["9ours5", "9theirs5"]);
  });
  expect(read).toBeLessThanOrEqual(40);
  expect(written).toBeLessThanOrEqual(12);
});

test("case 13: opening, editing, merging and syncing do not grow with the history", async () => {
  const measure = async (commits) => {
    const [dir, hub] = [tempPath(), tempPath()];
    await open(counter(), { dir: hub });
    const { store, a, b } = await pair(counter(), () => 1, { dir });
    await (await a.fork("idle")).sync(hub);
    await Promise.all(range(commits).map(() => a.update((n) => n + 1)));
    await a.sync(b, hub);
    await b.update((n) => n + 1);
    await store.close();
    const reads = async (work) =>
      (await cost(counter(), dir, async (s) => work(await s.replica("a"), s))).read;
    return {
      open: await reads((r) => expect(r.value).toBe(commits + 1)),
      edit: await reads((r) => r.update((n) => n + 1)),
      merge: await reads(async (r, s) => r.pull(await s.replica("b"))),
      sync: await reads((r) => r.sync(hub)),
    };
  };
  const [short, long] = [await measure(100), await measure(10_000)];
  expect(long.open).toBe(short.open);
  expect(long.edit).toBeLessThanOrEqual(short.open + 3);
  expect(long.merge).toBeLessThanOrEqual(short.merge + 3);
  // Finding the idle branch's old commit follows skips, which takes logarithmic time.
  expect(long.sync).toBeLessThan(70);
});

test("case 14: what was added and deleted leaves nothing in the value", async () => {
  const Churn = record({ jobs: queue(), index: map(counter()), notes: text() });
  const dir = tempPath();
  const { a, b, store } = await pair(Churn, undefined, { dir, durable: false });
  const empty = a.digest;
  for (const round of range(10)) {
    const keys = range(2000).map((i) => round * 2000 + i);
    await a.update(({ jobs, index, notes }) => ({
      jobs: jobs.push(...keys),
      index: keys.reduce((m, key) => m.set(key, 1), index),
      notes: notes.insert(0, keys.join()),
    }));
    await b.pull(a);
    await b.update(({ jobs, index, notes }) => ({
      jobs: keys.reduce((q) => q.pop()[1], jobs),
      index: keys.reduce((m, key) => m.delete(key), index),
      notes: notes.delete(0, notes.length),
    }));
  }
  await a.sync(b);
  expect(a.digest).toBe(empty);
  await store.close();
  expect(git(dir, "ls-tree", "-r", "--name-only", "a")).toBe("data.jsonl\nmrdt.json");
  expect(git(dir, "show", "a:data.jsonl")).toBe("{}");
});

test("an edit that arrived long after it was made is searched for once", async () => {
  const dir = tempPath();
  const { store, a, b } = await pair(counter(), undefined, { dir });
  await b.update((n) => n + 1);
  await Promise.all(range(1000).map(() => a.update((n) => n + 1)));
  await a.pull(b);
  await a.update((n) => n + 1);
  await a.update((n) => n + 1);
  await a.pull(b);
  await store.close();
  const { read } = await cost(counter(), dir, async (s) => (await s.replica("a")).pull(await s.replica("b")));
  expect(read).toBeLessThan(150);
});
