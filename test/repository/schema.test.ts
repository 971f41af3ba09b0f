import { cpSync } from "node:fs";
import fc from "fast-check";
import * as mrdt from "mrdt";
import { expect, test } from "vitest";
import { ourHub, replicaOf } from "../remote/hubs.js";
import { codeOf, failure, fsck, git, open, pair, plain, runs, tempPath, useClock } from "../support/index.js";

const {
  counter,
  defaultMap,
  json,
  list,
  map,
  mergeable,
  migrateStore,
  optional,
  record,
  register,
  text,
  tuple,
  union,
} = mrdt;

const Old = record({ votes: counter(), title: register("") });
const New = record({ votes: counter(), likes: counter(), notes: text() });
const add =
  (field, n = 1) =>
  (value) => ({ ...value, [field]: value[field] + n });

test("case 18: an old client keeps and merges the fields that it does not know", async () => {
  const hub = await ourHub();
  const [old, a, b] = [await replicaOf(Old, "old"), await replicaOf(New, "a"), await replicaOf(New, "b")];
  for (const replica of [a, b, old]) await replica.sync(hub.ws);
  await a.update((v) => ({ ...v, likes: 1, notes: v.notes.insert(0, "x".repeat(5000)) }));
  await b.update(add("likes", 10));
  await old.pull(a, b);
  await old.update((v) => ({ votes: v.votes + 1, title: "Old" }));
  expect(old.value).toEqual({ votes: 1, title: "Old" });
  await old.sync(hub.http);
  await a.sync(hub.ws);
  expect([plain(a.value), a.digest]).toEqual([{ votes: 1, likes: 11, notes: "x".repeat(5000) }, old.digest]);

  // A field that the new client has dropped lives on for the old one, and a program with no type sees all.
  await a.update(add("votes"));
  await a.sync(hub.ws);
  expect(plain((await open(undefined, { dir: hub.dir })).at("a"))).toMatchObject({
    votes: 2,
    title: "Old",
    likes: 11,
  });
  fsck(hub.dir);
});

test("a store opens with fields added or removed, and stays as it is until an edit", async () => {
  const dir = tempPath();
  const { a } = await pair(Old, add("votes"), { dir });
  const upgraded = await replicaOf(New, "a", { dir });
  expect([plain(upgraded.value), upgraded.head]).toEqual([{ votes: 1, likes: 0, notes: "" }, a.head]);
  expect(await upgraded.update((v) => ({ ...v }))).toBe(a.head);
  await upgraded.update(add("likes"));
  // It shares no field with the type that made the store, but does with what the store has become.
  expect((await open(record({ likes: counter() }), { dir })).at("a")).toEqual({ likes: 1 });
});

const NESTS = {
  map: [map, (m, f) => m.update("k", f), (m) => m.get("k")],
  defaultMap: [defaultMap, (m, f) => m.update("k", f), (m) => m.get("k")],
  list: [list, (l, f, empty) => (l.length ? l.set(0, f(l.get(0))) : l.push(f(empty))), (l) => l.get(0)],
  optional: [optional, (v, f, empty) => f(v ?? empty), (v) => v],
  tuple: [tuple, ([v], f) => [f(v)], ([v]) => v],
  union: [(type) => union({ only: type }), (v, f) => ({ ...v, value: f(v.value) }), (v) => v.value],
};

test.each(Object.keys(NESTS))("an unknown field survives inside a %s", async (name) => {
  const [nest, change, get] = NESTS[name];
  const [old, next] = [await replicaOf(nest(Old), "old"), await replicaOf(nest(New), "new")];
  await next.update((v) => change(v, add("likes"), New.empty));
  await old.pull(next);
  await next.update((v) => change(v, add("likes")));
  await old.update((v) => change(v, add("votes")));
  await old.sync(next);
  expect(get(next.value)).toMatchObject({ votes: 1, likes: 2 });
});

test("programs of three versions have one digest for one set of edits", async () => {
  const best = mergeable({
    name: "best",
    empty: 0,
    merge: (base, ours, theirs) => (base + 3 * ours + theirs) % 997,
  });
  const types = [
    { best, x: counter() },
    { best, x: counter(), y: counter() },
    { best, z: counter() },
  ].map(record);
  const step = fc.tuple(fc.nat(2), fc.option(fc.nat(2), { freq: 2 }), fc.nat(2));
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 20 }), async (steps) => {
      const replicas = await Promise.all(types.map((type, i) => replicaOf(type, `r${i}`)));
      await replicas[0].update(add("best"));
      for (const [i, from, n] of steps) {
        const fields = Object.keys(types[i].empty);
        await (from === null
          ? replicas[i].update(add(fields[n % fields.length]))
          : replicas[i].pull(replicas[from]));
      }
      const readers = await Promise.all(types.map((type) => replicaOf(type, "reader")));
      for (const reader of readers) await reader.pull(...replicas);
      expect(new Set(readers.map(({ digest }) => digest)).size).toBe(1);
    }),
    runs(8),
  );
});

test.each([
  [["votes"], record({ votes: text() })],
  [["title"], record({ title: register("another default") })],
  [[], record({ unrelated: counter() })],
  [[], json()],
])("a change that does not fit is refused at %j", async (path, type) => {
  const dir = tempPath();
  const { a } = await pair(Old, add("votes"), { dir });
  const other = await replicaOf(type, "other");
  for (const call of [() => open(type, { dir }), () => other.pull(dir), () => other.pull(a)]) {
    expect(await failure(call)).toMatchObject({ code: "TYPE_MISMATCH", path });
  }
});

test("a hub refuses the second of two programs that give a new field different types", async () => {
  const hub = await ourHub();
  await (await replicaOf(Old, "old")).sync(hub.ws);
  await (await replicaOf(New, "first")).sync(hub.ws);
  const rival = await replicaOf(record({ votes: counter(), likes: text() }), "second", { onWarning() {} });
  expect((await failure(() => rival.sync(hub.ws))).message).toContain("At likes");
  expect(Object.keys(await hub.refs())).toEqual(["first", "old"]);
});

const Before = record({ euros: counter(), note: register("") });
const After = record({ cents: counter(), note: text() });
const convert = ({ euros, note }, previous) => ({
  cents: euros * 100,
  note: String(previous.note) === note ? previous.note : text().empty.insert(0, note),
});

test("a migration applies once, though two replicas run it apart, and a late edit can follow", async () => {
  const [here, there] = [tempPath(), tempPath()];
  const { store, a, b } = await pair(Before, () => ({ euros: 5, note: "Rent" }), { dir: here });
  await a.update(add("euros", 1));
  await b.update(add("euros", 2));
  await a.sync(b);
  cpSync(here, there, { recursive: true });
  const copy = await open(Before, { dir: there });
  await a.update(add("euros", 10));
  await (await copy.replica("b")).update(add("euros", 20));

  const targets = [await open(After, { dir: tempPath() }), await open(After, { dir: tempPath() })];
  for (const [i, from] of [store, copy].entries()) {
    useClock(i);
    await migrateStore(from, targets[i], convert);
  }
  const [left, right] = [await targets[0].replica("a"), await targets[1].replica("b")];
  await right.update(add("cents", 7));
  await left.sync(right);
  expect(plain(left.value)).toEqual({ cents: 3807, note: "Rent" });

  await a.update(add("euros", 100), { message: "Late" });
  for (const _ of [1, 2]) await migrateStore(store, targets[0], convert);
  expect(plain(left.value)).toEqual({ cents: 13807, note: "Rent" });
  const dir = targets[0].repo.git.path;
  expect(git(dir, "log", "--format=%an %s", "a").match(/a Late/g)).toHaveLength(1);
  fsck(dir);
});

test("a migration that fails moves no branch", async () => {
  const { store } = await pair(Before, add("euros"));
  const target = await open(After);
  expect(
    await failure(() => migrateStore(store, target, (old) => ({ cents: 1, note: old.note }))),
  ).toMatchObject({ path: ["note"] });
  const cause = new Error("No rate.");
  const refuse = () => {
    throw cause;
  };
  expect(await failure(() => migrateStore(store, target, refuse))).toMatchObject({
    code: "INVALID_VALUE",
    message: expect.stringContaining((await store.replica("a")).head),
    cause,
  });
  expect([target.replicas(), await codeOf(() => migrateStore(store, store, convert))]).toEqual([
    [],
    "INVALID_ARGUMENT",
  ]);
});

test("an edit that was migrated in two ways is refused, not counted twice", async () => {
  const { store, a } = await pair(Before, add("euros"));
  await a.update(add("euros"));
  const Wider = record({ cents: counter(), note: text(), extra: counter() });
  const [first, second] = [await open(After), await open(Wider)];
  await migrateStore(store, first, convert);
  await migrateStore(store, second, (old, previous) => ({ ...convert(old, previous), extra: 0 }));
  const [left, right] = [await first.replica("a"), await second.replica("a")];
  for (const _ of [1, 2, 3]) await left.update(add("cents"));
  const differently = (old, previous) => ({ ...convert(old, previous), cents: old.euros === 1 ? 100 : 7 });
  for (const call of [
    () => left.pull(right),
    () => right.pull(left),
    () => migrateStore(store, first, differently),
  ]) {
    expect(await failure(call)).toMatchObject({
      code: "MERGE_FAILED",
      message: expect.stringContaining("two ways"),
    });
  }
  expect([left.value.cents, right.value.cents]).toEqual([203, 200]);
});
