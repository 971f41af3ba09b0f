import * as m from "mrdt";
import { describe, expect, test } from "vitest";
import { codeOf, counts, open, pair, plain, range, seeded, tempPath, useClock } from "../support/index.js";

const messages = (entries) => entries.map(({ commit }) => commit.message);
const say = (replica, message, change) => replica.update(change, { message });

describe("blame", () => {
  test("says why a count is 7: every change since its entry was made", async () => {
    const { store, a, b } = await pair(m.map(m.counter()), (v) => v.set("k", 50));
    await say(a, "anew", (v) => v.delete("k").set("k", 1));
    await b.pull(a);
    await say(a, "two", (v) => v.update("k", (n) => n + 2));
    await say(b, "four", (v) => v.update("k", (n) => n + 4));
    await say(b, "other", (v) => v.set("j", 1));
    await a.pull(b);
    expect([a.value.get("k"), messages(a.blame(["k"]))]).toEqual([7, ["four", "two", "anew"]]);
    expect(store.blame("b", ["k"]).map(({ commit }) => commit.replica)).toEqual(["b", "a"]);
    expect(await codeOf(() => a.blame(["nothing"]))).toBe("OUT_OF_RANGE");
  });

  test("names the write that won, also within a container and within plain data", async () => {
    const { a, b } = await pair(
      m.record({ title: m.register(""), size: m.register({ w: 0, h: 0 }), n: m.counter() }),
    );
    await say(a, "overwritten", (v) => ({ ...v, title: "x" }));
    await say(a, "lost", (v) => ({ ...v, title: "y" }));
    await say(b, "won", (v) => ({ ...v, title: "z" }));
    await say(a, "wide", (v) => ({ ...v, size: { w: 1, h: 0 } }));
    await say(a, "high", (v) => ({ ...v, size: { w: 1, h: 1 } }));
    await a.pull(b);
    const paths = [["title"], ["size", "w"], ["n"], []];
    expect(paths.map((path) => messages(a.blame(path)))).toEqual([["won"], ["wide"], [], ["high", "won"]]);
  });

  test("names both sides of a value that a merge made", async () => {
    const { a, b } = await pair(
      m.mergeable({ name: "mean", empty: 0, merge: (_, x, y) => (x + y) / 2 }),
      () => 1,
    );
    await say(a, "two", () => 2);
    await say(b, "four", () => 4);
    await a.pull(b);
    expect(messages(a.blame())).toEqual(["four", "two"]);
  });

  test("finds an entity that one merge dropped and a later one kept", async () => {
    const Shop = m.entities({ owners: m.counter(), pets: m.counter() }, { pets: ["owners"] });
    const { a, b } = await pair(Shop, (shop) => shop.set("owners", "o", 0));
    const c = await a.fork("c");
    await say(a, "adopt", (shop) => shop.set("pets", ["o"], 1));
    await say(b, "leave", (shop) => shop.delete("owners", "o"));
    await c.pull(b);
    await say(c, "return", (shop) => shop.set("owners", "o", 0));
    await a.pull(b);
    expect(a.value.get("pets").size).toBe(0);
    await a.pull(c);
    expect([messages(a.blame(["pets", ["o"]])), messages(a.blame(["pets"]))]).toEqual([["adopt"], ["adopt"]]);
  });

  test("follows an element to where it stands now", async () => {
    const { a } = await pair(m.json([]));
    await say(a, "made", () => [{ id: 1, n: 1 }]);
    await say(a, "set", () => [{ id: 1, n: 7 }]);
    await say(a, "shifted", (items) => [{ id: 2, n: 2 }, ...items]);
    expect([messages(a.blame([1, "n"])), messages(a.blame([1, "id"]))]).toEqual([["set"], ["made"]]);
  });

  test("gives each character of a text to the edit that typed it", async () => {
    const random = seeded(3);
    const { a, b } = await pair(m.record({ notes: m.optional(m.text()) }), () => ({ notes: m.text().empty }));
    const typedBy = new Map();
    for (const i of range(50)) {
      const [replica, char] = [random(2) ? a : b, String.fromCharCode(0x4e00 + i)];
      // Typing at the end extends the run that an earlier edit began.
      const type = (text) => text.insert(random(2) ? text.length : random(text.length + 1), char.repeat(2));
      const edit = (text) =>
        type(text.length > 0 && random(3) === 0 ? text.delete(random(text.length)) : text);
      typedBy.set(char, await replica.update(({ notes }) => ({ notes: edit(notes) })));
      if (random(6) === 0) await a.sync(b);
    }
    await a.sync(b);
    const [text, entries] = [String(a.value.notes), a.blame(["notes"])];
    expect(entries.map(({ start, end }) => text.slice(start, end))).toEqual(text.match(/(.)\1*/g));
    expect(entries.map(({ commit }) => commit.id)).toEqual(
      entries.map((entry) => typedBy.get(entry.text[0])),
    );
  });

  test("of text keeps to a range, reads little for it, and goes on from its last answer", async () => {
    const dir = tempPath();
    const writer = await pair(m.text(), undefined, { dir, durable: false });
    const ids = await Promise.all(range(40).map(() => writer.a.update((text) => text.insert(0, "ab"))));
    await writer.store.close();
    const store = await open(m.text(), { dir });
    const stretches = store.blame("a", [], { start: 3, end: 6 });
    expect(stretches.map(({ commit, ...rest }) => [commit.id, rest])).toEqual([
      [ids[38], { start: 3, end: 4, text: "b" }],
      [ids[37], { start: 4, end: 6, text: "ab" }],
    ]);
    expect(counts(store).read).toBeLessThan(40);
    expect(store.blame("a").map(({ commit }) => commit.id)).toEqual(ids.toReversed());

    const a = await store.replica("a");
    const last = await a.update((text) => text.splice(0, 2, "c"));
    expect(a.blame().map(({ commit }) => commit.id)).toEqual([last, ...ids.toReversed().slice(1)]);
    expect(await codeOf(() => a.blame([], { end: 80 }))).toBe("OUT_OF_RANGE");
  });

  test("of text holds when the clock is behind, and when a deletion is undone", async () => {
    useClock(1);
    const { a, b } = await pair(m.text(), (text) => text.insert(0, "ad"));
    useClock(2, () => 0);
    await say(b, "late", (text) => range(5).reduce((so) => so.insert(1, "b"), text));
    await a.pull(b);
    await a.update((text) => text.delete(0, 7));
    await a.undo();
    expect(messages(a.blame())).toEqual(["Update", "late", "Update"]);
  });

  test("reads no history from before the write that it finds", async () => {
    const [dir, type] = [tempPath(), m.register(0)];
    const { store, a } = await pair(type, undefined, { dir, durable: false });
    await Promise.all(range(30).map((i) => a.update(() => i)));
    await store.close();
    const again = await open(type, { dir });
    expect(again.blame("a", []).length).toBe(1);
    expect(counts(again).read).toBeLessThan(12);
  });
});

describe("a cursor", () => {
  const start = (text) => text.insert(0, "one two three");

  test("stays in place across merges, also as JSON on another replica", async () => {
    const { a, b } = await pair(m.text(), start);
    const cursors = plain([
      a.cursor([], 4),
      a.cursor([], 4, { stick: "left" }),
      a.cursor([], 13),
      a.cursor([], 0, { stick: "left" }),
    ]);
    await a.update((text) => text.insert(4, "big ").insert(17, "!"));
    await b.update((text) => text.insert(0, "zero "));
    await a.sync(b);
    expect(String(b.value)).toBe("zero one big two three!");
    expect(cursors.map((cursor) => b.locate(cursor))).toEqual([13, 9, 23, 0]);
  });

  test("stays where its deleted character was, and returns with it", async () => {
    const { a, b } = await pair(m.text(), start);
    const cursor = a.cursor([], 6);
    await b.update((text) => text.delete(3, 4));
    await a.update((text) => text.insert(0, ">> "));
    await a.sync(b);
    expect(a.locate(cursor)).toBe(6);
    await b.undo();
    expect(b.locate(cursor)).toBe(9);
  });

  test("follows its text through a list, and is nowhere once that is gone", async () => {
    const { a } = await pair(m.list(m.text()), (list) => list.push(start(m.text().empty)));
    const cursor = a.cursor([0], 4);
    await a.update((list) => list.insert(0, m.text().empty).update(1, (text) => text.delete(0)));
    expect(a.locate(cursor)).toBe(3);
    await a.update((list) => list.delete(1));
    expect(a.locate(cursor)).toBeUndefined();
  });

  test("is refused where it cannot stand", async () => {
    const { a } = await pair(m.record({ text: m.text(), n: m.counter() }), (v) => ({
      ...v,
      text: v.text.insert(0, "😀"),
    }));
    const cursor = a.cursor(["text"], 2);
    for (const index of [1, 3, -1, "0"])
      expect(await codeOf(() => a.cursor(["text"], index))).toBe("OUT_OF_RANGE");
    for (const bad of [null, {}, { ...cursor, path: ["n"] }, { ...cursor, stick: "up" }])
      expect(await codeOf(() => a.locate(bad))).toBe("INVALID_ARGUMENT");
    expect(await codeOf(() => a.locate({ ...cursor, commit: "1".repeat(40) }))).toBe("UNKNOWN_REVISION");
  });
});

test("a subscriber gets the changes under its path, and hears nothing of an equal value", async () => {
  const { a, b } = await pair(m.record({ title: m.register(""), n: m.counter() }));
  const heard = [];
  a.subscribe((_, { changes }) => heard.push([...changes]), { path: ["title"] });
  await a.update(() => ({ title: "x", n: 1 }));
  await b.update(() => ({ title: "x", n: 1 }));
  await a.pull(b);
  expect(heard).toEqual([[{ path: ["title"], kind: "set", before: "", after: "x" }]]);
});
