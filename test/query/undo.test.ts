import * as m from "mrdt";
import { describe, expect, test } from "vitest";
import { codeOf, failure, fsck, git, open, pair, plain, tempPath } from "../support/index.js";

const add = (n) => (value) => value + n;
const put = (value) => () => value;
const Item = m.record({ name: m.register(""), n: m.counter() });
const item = (name, n = 0) => ({ name, n });
const bump = (old) => ({ ...old, n: old.n + 1 });
const Shop = m.entities({ owners: m.counter(), pets: m.counter() }, { pets: ["owners"] });
const node = (id, ...children) => ({ id, value: 0, children });

/** The type, the start, our edit, their later edit, and the value once ours is undone. */
const KEPT = {
  counter: [m.counter(), put(5), add(3), add(10), 15],
  "a register written since": [m.register(0), put(1), put(2), put(3), 3],
  "a quantity written since": [m.quantity(), put(5), put(7), put(2), 2],
  text: [
    m.text(),
    (t) => t.insert(0, "a cat"),
    (t) => t.splice(2, 3, "dog"),
    (t) => t.insert(0, "Oh, "),
    "Oh, a cat",
  ],
  "typing inside our text": [m.text(), undefined, (t) => t.insert(0, "ab"), (t) => t.insert(1, "X"), "X"],
  "a member that they added too": [m.set(), undefined, (s) => s.add(1).add(2), (s) => s.add(1), [1]],
  queue: [m.queue(), (q) => q.push(1), (q) => q.pop()[1].push(2), (q) => q.push(3), [1, 3]],
  "their count in our entry": [
    m.map(m.counter()),
    undefined,
    (v) => v.set("k", 1).set("j", 1),
    (v) => v.update("k", add(2)),
    { k: 2 },
  ],
  "an entry that they made again": [
    m.map(m.counter()),
    (v) => v.set("k", 1),
    (v) => v.set("k", 5),
    (v) => v.delete("k").set("k", 9),
    { k: 9 },
  ],
  "an entry that they deleted": [
    m.map(m.counter()),
    (v) => v.set("k", 1),
    (v) => v.set("k", 5),
    (v) => v.delete("k"),
    {},
  ],
  defaultMap: [
    m.defaultMap(m.counter()),
    undefined,
    (v) => v.set("k", 1).set("j", 1),
    (v) => v.update("k", add(2)),
    { k: 2 },
  ],
  optional: [m.optional(m.counter()), undefined, put(1), add(2), 2],
  union: [
    m.union({ none: m.flag(), n: m.counter() }),
    undefined,
    put({ kind: "n", value: 1 }),
    put({ kind: "n", value: 3 }),
    { kind: "n", value: 2 },
  ],
  "a change to the element that we moved": [
    m.list(Item),
    (l) => l.push(item("x"), item("y")),
    (l) => l.move(0, 1),
    (l) => l.update(1, bump),
    [item("x", 1), item("y")],
  ],
  "a change to the element that we added": [
    m.list(Item),
    undefined,
    (l) => l.push(item("x"), item("y")),
    (l) => l.update(1, bump),
    [item("", 1)],
  ],
  array: [
    m.array(Item),
    put([item("z")]),
    put([item("y"), item("w")]),
    put([item("a"), item("w")]),
    [item("a")],
  ],
  json: [
    m.json({}),
    put({ a: 1, b: 2, c: [1] }),
    put({ a: 1, c: [1, 2], d: { x: 1 } }),
    put({ a: 1, c: [0, 1, 2], d: { x: 1, y: 2 } }),
    { a: 1, b: 2, c: [0, 1], d: { y: 2 } },
  ],
  "a child of our node": [
    m.tree(m.counter()),
    (t) => t.add("old", null, 0),
    (t) => t.delete("old").add("x", null, 0).add("y", null, 0),
    (t) => t.add("z", "x", 0),
    [node("old"), node("x", node("z"))],
  ],
  "a sibling of the nodes that we deleted": [
    m.tree(m.counter()),
    (t) => [..."vwxyz"].reduce((all, id) => all.add(id, null, 0), t),
    (t) => t.delete("w").delete("x").delete("z"),
    (t) => t.add("u", null, 0, 0),
    [..."uvwxyz"].map((id) => node(id)),
  ],
  "a move that ours would make a cycle of": [
    m.tree(m.counter()),
    (t) => t.add("x", null, 0).add("y", "x", 0),
    (t) => t.move("y", null),
    (t) => t.move("x", "y"),
    [node("y", node("x"))],
  ],
  "what they gave our entity": [
    Shop,
    undefined,
    (s) => s.set("owners", "o", 0).set("owners", "p", 0),
    (s) => s.set("pets", ["o"], 1),
    { owners: { o: 0 }, pets: [[["o"], 1]] },
  ],
  "their delete of an owner": [
    Shop,
    (s) => s.set("owners", "o", 0).set("pets", ["o"], 1),
    (s) => s.delete("pets", ["o"]),
    (s) => s.delete("owners", "o"),
    { owners: {}, pets: {} },
  ],
  canvas: [
    m.canvas({ width: 2, height: 1 }),
    undefined,
    (c) => c.line(0, 0, 1, 0, "#ff0000"),
    (c) => c.set(1, 0, "#0000ff"),
    expect.objectContaining({ squares: [[1, 0, 1, "#0000ff"]] }),
  ],
  relational: [
    m.relational({
      name: "words",
      empty: [],
      relations: { words: { sequence: (words) => words } },
      build: ({ words }) => words,
    }),
    put(["a", "b"]),
    put(["b", "c"]),
    put(["b", "c", "d"]),
    ["a", "b", "d"],
  ],
  mergeable: [
    m.mergeable({ name: "product", empty: 1, merge: (base, ours, theirs) => (ours * theirs) / base }),
    put(2),
    put(6),
    put(30),
    10,
  ],
};

test.each(Object.keys(KEPT))("undo keeps other people's work: %s", async (name) => {
  const [type, start, ours, theirs, expected] = KEPT[name];
  const { a, b } = await pair(type, start);
  await a.update(ours);
  await b.pull(a);
  await b.update(theirs);
  await a.pull(b);
  const whole = plain(a.value);
  await a.undo();
  expect(plain(a.value)).toEqual(expected);
  await a.redo();
  expect(plain(a.value)).toEqual(whole);
});

describe("undo", () => {
  test("past the creation of a map entry, then redo: the entry returns whole", async () => {
    const { a } = await pair(
      m.map(m.record({ title: m.text(), tags: m.list(m.register("")), n: m.counter() })),
    );
    await a.update((v) => v.update("todo", (e) => ({ ...e, title: e.title.insert(0, "Mow") })));
    await a.update((v) => v.update("todo", (e) => ({ ...e, tags: e.tags.push("home"), n: 2 })));
    await Promise.all([a.undo(), a.undo()]);
    expect(a.value.size).toBe(0);
    await Promise.all([a.redo(), a.redo()]);
    expect(plain(a.value)).toEqual({ todo: { title: "Mow", tags: ["home"], n: 2 } });
  });

  test("puts a JSON key back in its place", async () => {
    const { a, b } = await pair(m.json({}), put({ z: 1, y: 2, x: 3 }));
    await a.update(put({ z: 1, x: 3 }));
    await b.update((doc) => ({ ...doc, w: 4 }));
    await a.pull(b);
    await a.undo();
    expect(JSON.stringify(a.value)).toBe('{"z":1,"y":2,"x":3,"w":4}');
  });

  test("leaves an equal value that someone else wrote", async () => {
    const { a, b } = await pair(m.register(0));
    await a.update(put(7));
    await b.update(put(7));
    await a.pull(b);
    await a.undo();
    expect(a.value).toBe(7);
  });

  test.each([
    ["map", m.map(m.register("")), (x) => (v) => v.set("k", x), { k: "b" }],
    ["optional", m.optional(m.register("")), put, "b"],
    ["json", m.json({}), (k) => put({ k }), { k: "b" }],
    [
      "union",
      m.union({ n: m.counter(), s: m.register("") }),
      (value) => put({ kind: "s", value }),
      { kind: "s", value: "b" },
    ],
    ["multiValue", m.multiValue(), (x) => put([x]), ["b"]],
  ])("of what both made leaves what the other put in it: %s", async (_, type, write, expected) => {
    const { a, b } = await pair(type);
    await b.update(write("b"));
    await a.update(write("a"));
    await a.sync(b);
    await a.undo();
    expect(plain(a.value)).toEqual(expected);
    await b.pull(a);
    await b.undo();
    expect(plain([b.value])).toEqual(plain([type.empty]));
  });

  test("leaves a variant that was entered anew", async () => {
    const count = (value) => put({ kind: "n", value });
    const { a, b } = await pair(m.union({ on: m.flag(), n: m.counter() }), count(5));
    await a.update(count(8));
    await b.update(put({ kind: "on", value: true }));
    await b.update(count(1));
    await a.pull(b);
    await a.undo();
    expect(a.value).toEqual({ kind: "n", value: 1 });
  });

  test("leaves what another replica restored without having seen the edit", async () => {
    const { a, b } = await pair(m.record({ counts: m.map(m.counter()), seen: m.set() }), (v) => ({
      ...v,
      counts: v.counts.set("k", 5),
    }));
    await a.update((v) => ({ counts: v.counts.set("k", 8), seen: v.seen.add(1) }));
    await b.update((v) => ({ ...v, counts: v.counts.delete("k") }));
    await b.undo();
    await b.update((v) => ({ ...v, seen: v.seen.add(1) }));
    await b.undo();
    await b.redo();
    await a.pull(b);
    await a.undo();
    expect(plain(a.value)).toEqual({ counts: { k: 5 }, seen: [1] });
  });

  test("knows a JSON element that an undo brought back", async () => {
    const { a, b } = await pair(m.json(), put({ items: [1] }));
    await a.update(put({ items: [1, 2] }));
    await a.update(put({ items: [1] }));
    await a.update(put({}));
    await a.undo();
    await b.pull(a);
    await b.update(put({ items: [0, 1] }));
    await a.pull(b);
    await a.undo();
    expect(a.value).toEqual({ items: [0, 1, 2] });
    await a.undo();
    expect(a.value).toEqual({ items: [0, 1] });
  });

  test("brings back once a JSON element that two replicas deleted", async () => {
    const { a, b } = await pair(m.json(), put([1, { n: [2] }, 3]));
    for (const replica of [a, b]) {
      await replica.update(put([1, 3]));
      await replica.undo();
    }
    await a.pull(b);
    expect(a.value).toEqual([1, { n: [2] }, 3]);
  });

  test("goes back through moves while others add to the list", async () => {
    const { a, b } = await pair(m.list(m.register("")), (l) => l.push(..."xyz"));
    await a.update((l) => l.move(0, 1));
    await a.update((l) => l.move(1, 2));
    await a.update((l) => l.delete(2));
    await b.update((l) => l.insert(0, "!"));
    await a.pull(b);
    const seen = [];
    for (let i = 0; i < 3; i++) seen.push((await a.undo()) && [...a.value].join(""));
    expect(seen).toEqual(["!yzx", "!yxz", "!xyz"]);
  });

  test("survives reopening, and a new edit ends what can be redone", async () => {
    const dir = tempPath();
    const { store, a, b } = await pair(m.counter(), add(1), { dir });
    const ten = await a.update(add(10), { message: "Ten\n\nWhy." });
    await a.undo();
    expect([await b.undo(), await b.redo()]).toEqual([undefined, undefined]);
    await store.close();

    const again = await (await open(m.counter(), { dir })).replica("a");
    await again.redo();
    expect(again.value).toBe(11);
    await again.undo();
    await again.update(add(100));
    expect([await again.redo(), again.value]).toEqual([undefined, 101]);
    const log = [...again.log()];
    expect(log.slice(1, 4).map(({ message }) => message)).toEqual(["Undo: Ten", "Redo: Ten", "Undo: Ten"]);
    expect(git(dir, "log", "-1", "--format=%(trailers:key=Mrdt-Undo,valueonly)", log[3].id)).toBe(ten);
    fsck(dir);
  });

  test("cannot be forged by a message", async () => {
    const { a } = await pair(m.counter(), add(1));
    await a.update(add(10), { message: `Undo: x\n\nMrdt-Generation: 2\nMrdt-Undo: ${a.head}\n` });
    expect([a.log().next().value.reverts, await a.redo()]).toEqual([undefined, undefined]);
    await Promise.all([a.undo(), a.undo()]);
    expect(a.value).toBe(0);
  });

  test("restores the fields that this program does not know", async () => {
    const newer = await pair(m.map(m.record({ n: m.counter(), note: m.register("") })), (v) =>
      v.set("k", { n: 1, note: "Keep" }),
    );
    const older = await (await open(m.map(m.record({ n: m.counter() })))).replica("old");
    await older.pull(newer.a);
    await older.update((v) => v.delete("k"));
    await older.undo();
    await newer.a.pull(older);
    expect(plain(newer.a.value)).toEqual({ k: { n: 1, note: "Keep" } });
  });
});

describe("revert", () => {
  test("takes back anyone's edit, once", async () => {
    const { a, b } = await pair(m.counter(), add(1));
    const three = await b.update(add(3));
    await a.pull(b);
    await a.update(add(10));
    const reverted = await a.revert(three);
    expect([a.value, a.log().next().value.reverts, await a.revert(three)]).toEqual([11, three, reverted]);
    await b.pull(a);
    expect(await b.undo()).toBeUndefined();
    await a.undo();
    expect(a.value).toBe(14);
  });

  test("refuses what is no edit of this replica's history", async () => {
    const { a, b } = await pair(m.counter(), add(1));
    await Promise.all([a.update(add(1)), b.update(add(1))]);
    await a.pull(b);
    await b.update(add(1));
    for (const revision of ["a", "a~3", "b"])
      expect(await codeOf(() => a.revert(revision))).toBe("NOT_REVERTIBLE");
    expect([await codeOf(() => a.revert("nobody")), a.value]).toEqual(["UNKNOWN_REVISION", 3]);
  });

  test("refuses where a user's merge has no inverse, and changes nothing", async () => {
    const mood = m.mergeable({ name: "mean", empty: 0, merge: (_base, ours, theirs) => (ours + theirs) / 2 });
    const { a } = await pair(m.record({ mood, n: m.counter() }), put({ mood: 8, n: 1 }));
    const head = await a.update(put({ mood: 2, n: 1 }));
    expect(await failure(() => a.revert("a~1"))).toMatchObject({ code: "NOT_REVERTIBLE", path: ["mood"] });
    expect(a.head).toBe(head);
  });
});
