import * as m from "mrdt";
import { describe, expect, test } from "vitest";
import {
  codeOf,
  counts,
  failure,
  open,
  pair,
  plain,
  range,
  seeded,
  tempPath,
  useClock,
} from "../support/index.js";

async function changesOf(type, start, change, options) {
  const { store, a } = await pair(type, start);
  await a.update(change);
  return plain([...store.diff("b", "a", options)]);
}

const count = (path, before, after) => ({ path, kind: "count", before, after, delta: after - before });
const Shop = m.record({
  stock: m.map(m.counter()),
  meta: m.register({ sizes: [1, 2] }),
  jobs: m.queue(),
  note: m.optional(m.text()),
});
const stocked = (shop) => ({
  ...shop,
  stock: shop.stock.set("figs", 1).set(["a", 1], 4),
  jobs: shop.jobs.push("mow"),
});

describe("at and typeAt", () => {
  test("lead through types and into plain data", async () => {
    const { store } = await pair(Shop, stocked);
    const paths = [["stock", ["a", 1]], ["meta", "sizes", 1], ["jobs", 0], ["note"]];
    expect(paths.map((path) => store.at("a", path))).toEqual([4, 2, "mow", undefined]);
    expect(store.typeAt("a", ["stock"])).toEqual({ kind: "map", values: { kind: "counter" } });
    expect([store.typeAt("a").kind, store.typeAt("a", ["meta", "sizes"])]).toEqual(["record", undefined]);
  });

  test("refuse a path to nothing, and what is no path", async () => {
    const { store } = await pair(Shop, stocked);
    for (const path of [["stock", "kiwis"], ["meta", "sizes", "length"], ["jobs", 1], ["constructor"]])
      expect(await failure(() => store.at("a", path))).toMatchObject({ code: "OUT_OF_RANGE", path });
    const cyclic = [];
    cyclic.push(cyclic);
    for (const path of ["stock", [null], [NaN], [{}], cyclic]) {
      expect(await codeOf(() => store.at("a", path))).toBe("INVALID_ARGUMENT");
      expect(await codeOf(() => store.diff("a", "b", { path }))).toBe("INVALID_ARGUMENT");
    }
  });
});

describe("diff", () => {
  const restock = (shop) => ({
    stock: shop.stock
      .update("figs", (n) => n + 3)
      .delete(["a", 1])
      .set("kiwis", 2),
    meta: { sizes: [1, 3] },
    jobs: shop.jobs.pop()[1].push("rake"),
    note: m.text().empty.insert(0, "Hi"),
  });

  test("tells what happened by meaning", async () => {
    expect(await changesOf(Shop, stocked, restock)).toEqual([
      count(["stock", "figs"], 1, 4),
      { path: ["stock", "kiwis"], kind: "add", value: 2 },
      { path: ["stock", ["a", 1]], kind: "remove", value: 4 },
      { path: ["meta"], kind: "set", before: { sizes: [1, 2] }, after: { sizes: [1, 3] } },
      { path: ["jobs", 0], kind: "remove", value: "mow" },
      { path: ["jobs", 0], kind: "add", value: "rake" },
      { path: ["note"], kind: "set", after: "Hi" },
    ]);
  });

  test("keeps to a path, also inside plain data", async () => {
    const under = (...path) => changesOf(Shop, stocked, restock, { path });
    expect(await under("stock", "kiwis")).toEqual([{ path: ["stock", "kiwis"], kind: "add", value: 2 }]);
    expect(await under("meta", "sizes", 1)).toEqual([
      { path: ["meta", "sizes", 1], kind: "set", before: 2, after: 3 },
    ]);
    expect([await under("meta", "sizes", 0), await under("nowhere")]).toEqual([[], []]);
  });

  test("sees elements move", async () => {
    const change = (list) => list.move(0, 3).delete(0).set(0, 9);
    expect(await changesOf(m.list(m.counter()), (list) => list.push(1, 2, 3, 4), change)).toEqual([
      { path: [], kind: "move", from: 0, to: 2 },
      { path: [1], kind: "remove", value: 2 },
      count([0], 3, 9),
    ]);
    for (const type of [m.array(), m.json([])])
      expect(
        await changesOf(
          type,
          () => [..."abcd"],
          () => [..."bcdax"],
        ),
      ).toEqual([
        { path: [], kind: "move", from: 0, to: 3 },
        { path: [4], kind: "add", value: "x" },
      ]);
    const planted = (tree) => tree.add("x", null, 0).add("y", null, 0);
    expect(await changesOf(m.tree(m.counter()), planted, (tree) => tree.move("y", "x"))).toEqual([
      { path: ["y"], kind: "move", from: { parent: null, index: 1 }, to: { parent: "x", index: 0 } },
    ]);
  });

  test("gives the box around what was painted, and the members of a set", async () => {
    const draw = (canvas) => canvas.line(3, 9, 20, 5, "#000000");
    expect(await changesOf(m.canvas({ width: 50, height: 30 }), undefined, draw)).toEqual([
      { path: [], kind: "paint", x: 3, y: 5, width: 18, height: 5 },
    ]);
    expect(
      await changesOf(
        m.set(),
        (set) => set.add(1).add(2),
        (set) => set.add(1).delete(2),
      ),
    ).toEqual([{ path: [], kind: "remove", value: 2 }]);
  });

  test("of text applies in order, and leaves out what was only retyped", async () => {
    const random = seeded(5);
    const { store, a } = await pair(m.text());
    const splice = (text) =>
      ((at) => text.splice(at, Math.min(random(3), text.length - at), "ab".slice(random(3))))(
        random(text.length + 1),
      );
    for (let i = 0; i < 30; i++) {
      const from = a.head;
      await a.update((text) => range(4).reduce(splice, text.insert(0, "ba")));
      let patched = String(store.at(from));
      for (const { kind, index, text } of store.diff(from, "a")) {
        if (kind === "delete") expect(patched.slice(index, index + text.length)).toBe(text);
        patched =
          patched.slice(0, index) +
          (kind === "insert" ? text + patched.slice(index) : patched.slice(index + text.length));
      }
      expect(patched).toBe(String(a.value));
    }
    expect(
      await changesOf(
        m.text(),
        (text) => text.insert(0, "aaa"),
        (text) => text.delete(0).insert(2, "a"),
      ),
    ).toEqual([]);
  });
});

test("a short log and the last diff read as much after 200 commits as after 20, and little of a large value", async () => {
  const reads = [];
  for (const length of [20, 200]) {
    useClock(1);
    const [dir, type] = [tempPath(), m.record({ big: m.map(m.counter()), n: m.counter() })];
    const writer = await open(type, { dir, durable: false });
    const a = await writer.replica("a");
    await a.update((v) => ({ ...v, big: range(2000).reduce((map, i) => map.set(i, i), v.big) }));
    await Promise.all(range(length).map(() => a.update((v) => ({ ...v, n: v.n + 1 }))));
    await a.update((v) => ({ ...v, big: v.big.set(1000, 0) }));
    await writer.close();

    const store = await open(type, { dir });
    const log = store.log();
    expect(range(20).map(() => log.next().value.kind)).toEqual(Array(20).fill("edit"));
    const afterLog = counts(store).read;
    expect([...store.diff("HEAD~1", "HEAD")]).toEqual([count(["big", 1000], 1000, 0)]);
    reads.push([afterLog, counts(store).read - afterLog]);
  }
  expect(reads[1]).toEqual(reads[0]);
  expect(reads[0][0]).toBeLessThan(30);
  expect(reads[0][1]).toBeLessThan(15);
});

describe("log", () => {
  test("filters by path, replica and time", async () => {
    let now = Date.UTC(2030, 0, 1);
    useClock(1, () => now);
    const { store, a, b } = await pair(m.map(m.counter()));
    for (const [replica, key] of [
      [a, "x"],
      [b, "x"],
      [b, "y"],
      [a, "z"],
    ]) {
      now += 86_400_000;
      await replica.update((map) => map.update(key, (n) => n + 1), { message: replica.name + key });
    }
    await a.pull(b);
    const messages = (log) => Array.from(log, ({ message }) => message);
    const day = (n) => new Date(Date.UTC(2030, 0, n));
    expect(messages(a.log({ path: ["x"] }))).toEqual(["Merge b", "bx", "ax"]);
    expect(messages(a.log({ path: ["y"] }))).toEqual(["by"]);
    expect(messages(store.log({ replica: "b" }))).toEqual(["by", "bx"]);
    expect(messages(store.log("a~1", "b", { since: day(3), until: day(4) }))).toEqual(["by", "bx"]);
    for (const filter of [{ since: "2030" }, { until: new Date(NaN) }, { replica: a }, { author: "a" }, null])
      expect(await codeOf(() => store.log("a", filter))).toBe("INVALID_ARGUMENT");
  });
});

describe("explain", () => {
  const add = (n) => (value) => value + n;
  const spelt = ({ base, sides, result }) => [base, ...sides.map(({ changes }) => [...changes]), [...result]];

  test("gives the base, each side's changes and the result's", async () => {
    const { store, a, b } = await pair(m.counter(), add(5));
    const base = a.head;
    const sides = [await a.update(add(1)), await b.update(add(2))];
    await a.pull(b);
    expect(store.explain("a").sides.map(({ commit }) => commit)).toEqual(sides);
    expect(spelt(store.explain("a"))).toEqual([
      base,
      [count([], 5, 6)],
      [count([], 5, 7)],
      [count([], 5, 8)],
    ]);
    expect(await codeOf(() => store.explain("b"))).toBe("INVALID_ARGUMENT");
  });

  test("has the root for a base when the sides share no edit", async () => {
    const { store, a, b } = await pair(m.counter());
    const root = a.head;
    await Promise.all([a.update(add(1)), b.update(add(2))]);
    await a.pull(b);
    expect(store.explain("a")).toMatchObject({ base: root, shared: [] });
  });

  test("says so when no commit holds just the shared edits", async () => {
    const { store, a, b } = await pair(m.counter());
    const [one, two] = [await a.update(add(1)), await b.update(add(2))];
    await Promise.all([a.update(add(10)), b.update(add(20))]);
    await Promise.all([a.pull(two), b.pull(one)]);
    await a.pull(b);
    expect(store.explain("a").shared.toSorted()).toEqual([one, two].sort());
    expect(spelt(store.explain("a"))).toEqual([
      undefined,
      [count([], 3, 13)],
      [count([], 3, 23)],
      [count([], 3, 33)],
    ]);
  });
});
