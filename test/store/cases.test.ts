import { cpSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { counter, map, mergeable, queue, record, register, set, text } from "mrdt";
import { expect, test } from "vitest";
import { codeOf, fsck, merged, open, pair, plain, range, tempPath, useClock } from "../support/index.js";

// Faults that users of comparable systems have reported. Cases 13 and 14 are in cost.test.ts, and 15 in git/.

const same = (value) => value;
const increment = (n) => n + 1;

test("case 1: equal increments at an equal time both count", async () => {
  useClock(1);
  expect(await merged(counter(), () => 5, increment, increment)).toBe(7);
  const deep = (change) => (m) => m.update("a", (inner) => inner.update("b", change));
  const result = await merged(
    map(map(counter())),
    deep(() => 5),
    deep(increment),
    deep(increment),
  );
  expect(plain(result)).toEqual({ a: { b: 7 } });
});

test("case 2: a key created on both sides keeps both contents", async () => {
  const add = (item) => (m) => m.update("todo", (q) => q.push(item));
  expect([...(await merged(map(queue()), same, add("milk"), add("eggs"))).get("todo")]).toEqual([
    "milk",
    "eggs",
  ]);
});

test("cases 3 and 4: stores made apart merge, and a default is not a write", async () => {
  const Settings = record({ theme: register("light"), visits: counter() });
  const dir = tempPath();
  useClock(1, () => 1_000_000);
  const old = await (await open(Settings, { dir })).replica("old");
  await old.update(() => ({ theme: "dark", visits: 1 }));
  useClock(2);
  const fresh = await (await open(Settings, { dir: tempPath() })).replica("new");
  await fresh.update((s) => ({ ...s, visits: 1 }));
  await fresh.sync(dir);
  await old.pull(fresh.head);
  expect([fresh.value, old.digest]).toEqual([{ theme: "dark", visits: 2 }, fresh.digest]);
});

test("case 5: a criss-cross counts each edit once", async () => {
  const { a, b } = await pair(counter());
  const cross = async (ours, theirs) => {
    const [left, right] = [await a.update(() => ours), await b.update(() => theirs)];
    await a.pull(right);
    await b.pull(left);
    return [a.value, b.value];
  };
  expect(await cross(4, 5)).toEqual([9, 9]);
  expect(await cross(12, 14)).toEqual([17, 17]);
});

test("case 6: a member that is deleted and added again survives a concurrent delete", async () => {
  const { a, b } = await pair(set(), (s) => s.add("e"));
  const ours = await a.update((s) => s.delete("e"));
  for (const theirs of [await b.update((s) => s.delete("e")), await b.update((s) => s.add("e"))])
    await a.pull(theirs);
  await b.pull(ours);
  expect([[...a.value], [...b.value], a.digest]).toEqual([["e"], ["e"], b.digest]);
});

test("case 7: a delete wins over a change, whichever side made it", async () => {
  const [start, remove, change] = [
    (m) => m.set("k", 1),
    (m) => m.delete("k"),
    (m) => m.update("k", increment),
  ];
  expect((await merged(map(counter()), start, remove, change)).size).toBe(0);
  expect((await merged(map(counter()), start, change, remove)).size).toBe(0);
});

test.each(
  ["forwards", "backwards"].flatMap((way) => ["a plain fork", "a one-way pull"].map((past) => [way, past])),
)("case 10: words typed %s at one spot after %s stay whole", async (way, past) => {
  const { a, b } = await pair(text(), (t) => t.insert(0, "[]"));
  if (past === "a one-way pull") {
    await a.update((t) => t.insert(2, "."));
    for (const _ of range(3)) await b.update((t) => t.insert(2, "."));
    await a.pull(b);
    // This makes b's the greater head, which has no single common ancestor with a's.
    for (const _ of range(3)) await b.update((t) => t.insert(2, "."));
  }
  for (const i of range(5)) {
    for (const [replica, word] of [
      [a, "hello"],
      [b, "WORLD"],
    ]) {
      await replica.update((t) => (way === "forwards" ? t.insert(1 + i, word[i]) : t.insert(1, word[4 - i])));
    }
  }
  await a.sync(b);
  expect(a.value.toString()).toMatch(/^\[(helloWORLD|WORLDhello)\]\.*$/);
});

test("case 11: text stays well formed", async () => {
  // The pair lies where a run would otherwise be cut.
  const content = `${"x".repeat(511)}😀y`;
  const { a } = await pair(text(), (t) => t.insert(0, content));
  for (const edit of [(t) => t.insert(512, "z"), (t) => t.delete(511, 1), (t) => t.delete(512, 1)]) {
    expect(await codeOf(() => a.update(edit))).toBe("OUT_OF_RANGE");
  }
  expect(await codeOf(() => a.update((t) => t.insert(0, "\ud83d")))).toBe("INVALID_VALUE");
  expect([...a.value]).toEqual([...content]);
  expect(a.value.delete(511, 2).slice(-2)).toBe("xy");
});

test("case 12: awkward keys and values come back exactly", async () => {
  const keys = [
    "__proto__",
    "constructor",
    "toJSON",
    ".git",
    "a/b",
    "",
    "$chunk",
    "$$",
    "\n\0",
    "\ud800",
    "1",
  ];
  const values = [
    ...[undefined, null, NaN, -0, Infinity, -Infinity, 2n ** 70n, 1e21, 5e-324, "\ud800\u2028", new Date(-1)],
    ...[Uint8Array.of(0, 255), new Uint8Array(5000), [undefined], { $chunk: "000" }, { $bigint: "1" }],
    Object.fromEntries(keys.map((key) => [key, { [key]: undefined }])),
  ];
  const Odd = record({
    fields: record(Object.fromEntries(keys.map((key) => [key, counter()]))),
    entries: map(register<unknown>("unset")),
    members: set(),
    items: queue(),
    custom: mergeable<unknown>({ name: "any", empty: null, merge: (_, ours) => ours }),
  });
  const entries = [...values.map((value, i) => [i, value]), ...keys.toSorted().map((key) => [key, key])];
  const fields = Object.fromEntries(keys.map((key, i) => [key, i + 1]));
  const dir = tempPath();
  const { store } = await pair(
    Odd,
    (odd) => ({
      fields,
      entries: entries.reduce((m, [key, value]) => m.set(key, value), odd.entries),
      members: values.reduce((s, value) => s.add(value), odd.members),
      items: odd.items.push(...values),
      custom: values,
    }),
    { dir },
  );
  await store.close();
  fsck(dir);

  for (const type of [Odd, undefined]) {
    const odd = (await open(type, { dir })).at("a");
    expect(Object.entries(odd.fields).sort()).toEqual(Object.entries(fields).sort());
    for (const read of [[...odd.entries.values()].slice(0, values.length), [...odd.items], odd.custom]) {
      expect(isDeepStrictEqual(read, values)).toBe(true);
    }
    expect(isDeepStrictEqual([...odd.entries], entries)).toBe(true);
    expect(isDeepStrictEqual(new Set(odd.members), new Set(values))).toBe(true);
  }
});

test.each([true, false])(
  "case 16: overlapping updates and syncs lose nothing (durable: %s)",
  async (durable) => {
    const [dir, hub] = [tempPath(), tempPath()];
    await open(counter(), { dir: hub });
    const { store, a, b } = await pair(counter(), same, { dir, durable });
    const calls = [];
    for (const i of range(40)) {
      calls.push(a.update(increment), b.update(increment), [a.sync(b), b.sync(a), a.sync(hub)]);
      if (i % 3 === 0) await new Promise((resolve) => setTimeout(resolve, 3));
    }
    await Promise.all(calls.flat());
    await a.sync(b, hub);
    const live = [a.value, a.head];
    await store.close();
    const reopened = await (await open(counter(), { dir })).replica("a");
    expect([reopened.value, reopened.head]).toEqual(live);
    expect([reopened.value, (await open(counter(), { dir: hub })).at("a")]).toEqual([80, 80]);
  },
);

test("case 17: two copies of a directory go on under one name, and merge", async () => {
  useClock(1);
  const [dir, copy] = [tempPath(), tempPath()];
  const { a } = await pair(counter(), () => 5, { dir });
  cpSync(dir, copy, { recursive: true });
  const twin = await (await open(counter(), { dir: copy })).replica("a");
  await a.update(increment);
  // The same second and the same clock reading, in another process.
  useClock(2, () => 1_800_000_000_000);
  await twin.update(increment);
  await a.sync(copy);
  await twin.pull();
  expect([a.value, twin.value, twin.head]).toEqual([7, 7, a.head]);
  fsck(copy);
});
