import * as m from "mrdt";
import { defineTable, defineType } from "mrdt/type";
import { describe, expect, onTestFinished, test } from "vitest";
import { makeObject, makeTree, parseTree } from "../../src/git/object.js";
import { Overlay } from "../../src/git/object-source.js";
import { makeCommit } from "../../src/history/commit.js";
import { fsck as checkStore } from "../../src/maintenance/fsck.js";
import { verifyAndCopy } from "../../src/repository/verify.js";
import { Link } from "../../src/type/encoding/chunk.js";
import { sortKeys } from "../../src/type/encoding/state.js";
import { fixedStamp, HORIZON, newStamp } from "../../src/type/stamp.js";
import { rawPush } from "../remote/hubs.js";
import { codeOf, failure, fsck, open, pair, plain, range, tempPath, useClock } from "../support/index.js";
import { cappedHub } from "./capped.js";
import { forgeCommit } from "./forging.js";

const quiet = { onWarning() {} };
const [S, T] = [fixedStamp(5), fixedStamp(6)];
const rowsOf = (link) => link.load().rows;
const leaf = (rows, size = rows.length) => ({ height: 0, size, root: Link.to(rows) });
const fill = (count) => (map) => range(count).reduce((all, i) => all.set(i, i), map);
const longText = (text) => text.insert(0, range(6000).join());
/** Changes the rows of a tree's root. */
const atRoot = (change) => (state) => {
  const rows = change(rowsOf(state.root));
  return { ...state, size: rows.reduce((sum, row) => sum + row[1], 0), root: Link.to(rows) };
};
/** Changes the rows of the first leaf, and says the truth about it. */
const atLeaf = (change) =>
  atRoot(([[, , child], ...rest]) => {
    const rows = change(rowsOf(child), rest);
    return [[rows.at(-1)[0], rows.length, Link.to(rows)], ...rest];
  });

/** A tree in which all inner rows of a node link to one child. */
function bomb(row, key, size, height = 8) {
  let [root, total] = [Link.to([row]), size];
  for (const _ of range(height))
    [root, total] = [Link.to(range(32).map(() => [key, total, root])), 32 * total];
  return { height, size: total, root };
}

/** Sound collections, each of which holds 20 copies of the one below. */
const nested = (depth, bottom, wrap) => range(depth).reduce((below) => wrap(range(20), below), bottom);
const nestedMaps = (depth) => nested(depth, 1, (keys, below) => leaf(keys.map((key) => [key, [S], below])));
const mapsOf = (depth) => range(depth).reduce((values) => m.map(values), m.counter());

const COUNTS = defineTable({ name: "counts", isRow: ([, count]) => typeof count === "number" });
const Counts = defineType({
  description: { kind: "test/counts" },
  initial: [],
  read: (state) => COUNTS.read(state),
  write: (table, previous) => table.write(previous),
  merge: (...states) => COUNTS.merge(...states, (_key, _base, ours) => ours),
});
const Shop = m.entities({ users: m.counter(), carts: m.counter() }, { carts: ["users", "users"] });
const stock = (shop) => shop.set("users", 1, 0).set("carts", [1, 1], 0);
const root = (...ids) => [null, null, "", null, ids.map((id) => [id, null])];
const node = (id, parent, ...ids) => [id, parent, S, 0, ids.map((child) => [child, null])];
const Songs = m.relational({
  name: "songs",
  empty: { all: [], liked: [] },
  relations: { all: { set: ({ all }) => all }, liked: { set: ({ liked }) => liked, within: "all" } },
  build: (parts) => parts,
});
const Counters = m.map(m.counter());

/** The type, an honest first edit, and a state to follow it, or a function that makes one of the honest state. */
const FAULTS = {
  "a counter at 1e300": [m.counter(), undefined, 1e300],
  "a counter just beyond the range": [Counters, undefined, [[0, [S], 2 ** 53]]],
  "a junk text leaf": [m.text(), undefined, leaf([["junk"]])],
  "a lone surrogate": [m.text(), undefined, [[S, 0, "\ud83d"]]],
  "one id for two characters": [
    m.text(),
    undefined,
    [
      [S, 0, "ab"],
      [S, 1, "c"],
    ],
  ],
  "other characters under the same ids": [
    m.text(),
    (t) => t.insert(0, "pay 1"),
    ([[id]]) => [[id, 0, "pay 9"]],
  ],
  "a leaf of text twice": [m.text(), longText, atRoot((rows) => [...rows, rows[0]])],
  "unsorted map rows": [
    Counters,
    undefined,
    [
      [2, [S], 0],
      [1, [S], 0],
    ],
  ],
  "a key twice": [
    Counters,
    undefined,
    leaf([
      [1, [S], 0],
      [1, [T], 0],
    ]),
  ],
  "leaves out of order": [Counters, fill(600), atRoot(([a, b, ...rest]) => [b, a, ...rest])],
  "a row that belongs in the next leaf": [
    Counters,
    fill(600),
    atLeaf((rows) => [...rows, [rows.length + 0.5, [S], 0]]),
  ],
  "a false last key": [Counters, fill(600), atRoot((rows) => rows.with(0, rows[0].with(0, 0)))],
  "a false size of a stored leaf": [Counters, fill(600), atRoot((rows) => rows.with(0, rows[0].with(1, 1)))],
  "a false size of a tree": [Counters, fill(600), (state) => ({ ...state, size: state.size + 1 })],
  "a stored node at another height": [Counters, fill(600), (state) => ({ ...state, height: 2 })],
  "a stored tree as another type": [
    m.record({ counts: Counters, flags: m.map(m.flag()) }),
    (doc) => ({ ...doc, counts: fill(600)(doc.counts) }),
    ({ counts }) => ({ counts, flags: counts }),
  ],
  "a field that the header lacks": [m.record({ n: m.counter() }), undefined, { other: 1 }],
  "a hidden incarnation": [
    Counters,
    undefined,
    [
      [
        0,
        [
          [S, "junk"],
          [T, 1],
        ],
        1,
      ],
    ],
  ],
  "a losing variant": [
    m.union({ a: m.counter(), b: m.text() }),
    undefined,
    [
      ["a", [T], 1],
      ["b", [S], 1],
    ],
  ],
  "a cell that does not decode": [m.queue(), undefined, [[S, { $bigint: "x" }]]],
  "a member that no value encodes to": [m.set(), undefined, [[{ $bigint: "01" }, [S]]]],
  "dots that no diff shows": [m.set(), (set) => set.add(1), [[1, ["junk"]]]],
  "one id for two elements": [
    m.list(m.counter()),
    undefined,
    [
      [S, 1],
      [S, 2],
    ],
  ],
  "an item that is not of the array's type": [m.array(m.counter()), undefined, ["x"]],
  "JSON that is not JSON": [m.json(), undefined, [S, { $number: "NaN" }]],
  "JSON that nests too deeply": [
    m.json(),
    undefined,
    range(101).reduce((below) => [S, [["0", below]], "array"], null),
  ],
  "a cycle of nodes": [m.tree(m.counter()), undefined, [root(), node("x", "y", "y"), node("y", "x", "x")]],
  "a child that is not there": [m.tree(m.counter()), undefined, [root("x")]],
  "a node that its parent does not list": [m.tree(m.counter()), undefined, [root(), node("x", null)]],
  "a tree with no root": [m.tree(m.counter()), undefined, []],
  "an entity whose owner is gone": [Shop, stock, ([{ carts }, index]) => [{ carts }, index]],
  "an index that lacks an entity": [Shop, stock, ([tables]) => [tables, []]],
  "paint beyond the canvas": [m.canvas({ width: 3, height: 3 }), undefined, 0],
  "a relation outside its bounds": [Songs, undefined, { liked: [[1]] }],
  "a queue's stamp near 2^53": [m.queue(), undefined, [[fixedStamp(2 ** 53 - 2), 1]]],
  "a list's stamp near 2^53": [m.list(m.counter()), undefined, [[fixedStamp(2 ** 53 - 2), 1]]],
  "a text's stamp beyond 2^53": [m.text(), undefined, [["zzzzzzzzzzz-zzzzzzzz", 0, "x"]]],
  "a map whose inner nodes link to one child": [Counters, undefined, bomb([0, [S], 0], 0, 1)],
  "a text whose inner nodes link to one child": [m.text(), undefined, bomb([S, 0, "x"], [S, 0], 1)],
  "a list whose inner nodes link to one child": [m.list(m.counter()), undefined, bomb([S, 0], S, 1)],
  "nested maps that share one child": [mapsOf(12), undefined, nestedMaps(12)],
  "nested JSON that shares one child": [
    m.json(),
    undefined,
    nested(12, null, (keys, below) => [S, leaf(keys.map((key) => [String(key), below])), "array"]),
  ],
  "a user's table whose inner nodes link to one child": [Counts, undefined, bomb([0, 0], 0, 1)],
  "a user's table out of order": [
    Counts,
    undefined,
    leaf([
      [2, 0],
      [1, 0],
    ]),
  ],
  "a user's table with a junk row": [Counts, undefined, leaf([[1, "junk"]])],
};

async function forged(type, start, state, fields = {}) {
  const { store, a } = await pair(type, start, quiet);
  const made = typeof state === "function" ? state(store.resolve("a").state) : state;
  return { store, a, id: await forgeCommit(store, ["a"], made, fields) };
}

const receive = (from, to, id) => verifyAndCopy(from.repo, to.repo, [id]);

describe("a state that its type could not hold", () => {
  test.each(Object.keys(FAULTS))("is refused by a client, and found by fsck: %s", async (name) => {
    const [type, start, state] = FAULTS[name];
    const { store, a, id } = await forged(type, start, state);
    const client = await open(type);
    await (await client.replica("c")).pull(a);
    expect(await codeOf(() => receive(store, client, id))).toBe("DAMAGED");
    expect(client.repo.objects.has(id)).toBe(false);
    await store.repo.git.disk.fs.promises.writeFile(`${store.repo.git.path}/refs/heads/bad`, `${id}\n`);
    expect(checkStore(store).problems).toMatchObject([{ where: `commit ${id}` }]);
  });

  test("is refused by a hub, which goes on", async () => {
    const names = Object.keys(FAULTS).filter((name) =>
      /1e300|junk text|unsorted|(map|text) whose|nested maps/.test(name),
    );
    for (const [i, name] of names.entries()) {
      const hub = await cappedHub();
      const { store, a, id } = await forged(...FAULTS[name]);
      const remote = i % 2 ? hub.http : hub.ws;
      await a.sync(remote);
      const refs = await hub.refs();
      const error = await failure(() => rawPush(store, remote, { branch: "bad", next: id }));
      expect([name, error.code, await hub.refs()]).toEqual([name, "DAMAGED", refs]);
      expect((await a.sync(remote)).skipped).toEqual([]);
    }
  });

  test.each([
    [m.counter(), 1e300],
    [m.text(), bomb([S, 0, "x"], [S, 0], 1)],
    [mapsOf(12), nestedMaps(12)],
  ])("is refused in a merge too (%#)", async (type, state) => {
    const { store, a } = await pair(type);
    const sides = [0, 1].map(() => forgeCommit(store, [a.head], type.initial));
    const id = await forgeCommit(store, await Promise.all(sides), state);
    expect(await codeOf(async () => receive(store, await open(type), id))).toBe("DAMAGED");
  });
});

test("a hub outlives small pushes of chunks that are vast once parsed", { tags: "soak" }, async () => {
  const Cells = m.map(m.register(null));
  const dense = (count, i) => Link.toEncoded([[]], [`[${i}${",{}".repeat(count)}]`], []);
  const verdicts = [];
  for (const [cells, count] of [
    [1, 15_000_000],
    [16, 400_000],
  ]) {
    const hub = await cappedHub();
    const rows = range(cells).map((i) => [i, [S], [S, dense(count, i)]]);
    const { store, a, id } = await forged(Cells, undefined, leaf(rows));
    await a.sync(hub.http);
    const pushed = rawPush(store, hub.http, { branch: "bad", next: id });
    verdicts.push(
      await pushed.then(
        () => "taken",
        (error) => error.code,
      ),
    );
    expect((await a.sync(hub.ws)).failed).toEqual([]);
  }
  expect(verdicts).toEqual(["TOO_LARGE", "taken"]);
});

test("copies of collections, texts and large cells are accepted, though they share chunks", async () => {
  const Item = m.record({ counts: Counters, text: m.text(), cell: m.register("") });
  const item = { counts: fill(300)(Counters.empty), text: longText(m.text().empty), cell: "x".repeat(5000) };
  const { a } = await pair(m.map(Item), (map) => range(50).reduce((all, i) => all.set(i, item), map));
  await a.update((map) =>
    range(50).reduce((all, i) => all.set(i, { ...item, counts: item.counts.set(7, 0) }), map),
  );
  const client = await open(m.map(Item), { dir: tempPath() });
  await (await client.replica("c")).pull(a);
  expect([(await client.replica("c")).digest, checkStore(client).problems]).toEqual([a.digest, []]);
});

describe("ids that a peer repeats where no check sees it", () => {
  test("stop no edit or merge, and a copy that would be refused is not committed", async () => {
    useClock(1);
    const Doc = m.record({ text: m.text(), copy: m.text() });
    const { store, a, b } = await pair(Doc, (doc) => ({ ...doc, text: longText(doc.text) }));
    const { text } = store.resolve("a").state;
    const repeat = atRoot((rows) => {
      const [[stamp]] = rowsOf(rows[0][2]);
      return [...rows, [[stamp, 0], 1, Link.to([[stamp, 0, "0"]])]];
    });
    await a.pull(await forgeCommit(store, ["a"], { text: repeat(text) }));
    expect(await codeOf(() => a.update((doc) => ({ ...doc, copy: doc.text })))).toBe("INVALID_VALUE");
    await a.update((doc) => ({ ...doc, text: doc.text.delete(9, doc.text.length - 18) }));
    await b.update((doc) => ({ ...doc, text: doc.text.insert(5, "!") }));
    await b.pull(a);
    const client = await (await open(Doc)).replica("c");
    await client.pull(b);
    expect(client.digest).toBe(b.digest);
  });

  test("are not given out again by someone who is typing", async () => {
    const { store, a } = await pair(m.text(), (text) => text.insert(0, "ab"));
    const [[stamp]] = store.resolve("a").state;
    const id = await forgeCommit(
      store,
      ["a"],
      [
        [stamp, 2, "X"],
        [stamp, 0, "ab"],
      ],
    );
    const [ours, theirs] = [await open(m.text()), await open(m.text())];
    await receive(store, ours, id);
    const typist = await ours.replica("typist");
    await typist.pull(id);
    await typist.update((text) => text.insert(3, "c"));
    await receive(ours, theirs, typist.head);
    expect([String(theirs.at(typist.head)), String(a.value)]).toEqual(["Xabc", "ab"]);
  });
});

describe("a commit", () => {
  const Doc = m.record({ cell: m.register(""), n: m.counter() });

  /** What a store says to a copy of its own last edit, with other fields. `make` may add to the objects. */
  async function verdict(make) {
    const { store, a } = await pair(Doc, (doc) => ({ ...doc, cell: "x".repeat(2000) }));
    await a.update((doc) => ({ ...doc, n: 1 }));
    const { repo } = store;
    const old = repo.graph.get(a.head);
    const objects = new Map();
    const add = (object) => objects.set(object.id, object) && object.id;
    const entries = parseTree(repo.objects.get(old.tree));
    const withEntry = (at, change) => ({
      tree: add(makeTree(entries.with(at, { ...entries[at], ...change }))),
    });
    const withType = (type) => {
      const text = `${JSON.stringify(sortKeys({ format: 1, type }), null, 2)}\n`;
      return withEntry(2, { id: add(makeObject("blob", Buffer.from(text))) });
    };
    const withField = (field) => withType({ kind: "record", fields: { ...Doc.description.fields, field } });
    const fields = make({ old, entries, withEntry, withType, withField });
    const id = add(makeCommit({ ...old, stamp: newStamp(old.clock), ...fields }).object);
    return verifyAndCopy({ objects: new Overlay(objects, repo.objects), label: "it" }, repo, [id]).then(
      () => "taken",
      (error) => error.code ?? error,
    );
  }
  const wrapped = (depth, wrap) => range(depth).reduce(wrap, { kind: "counter" });

  test.each([
    ["a message of 64 KiB", () => ({ message: "x".repeat(65536) })],
    ["a stamp at the horizon", () => ({ stamp: fixedStamp(HORIZON) })],
    ["a new field", ({ withField }) => withField({ kind: "text" })],
  ])("with %s is taken", async (_, make) => expect(await verdict(make)).toBe("taken"));

  test.each([
    ["a stored blob linked as a tree", ({ withEntry }) => withEntry(0, { kind: "tree" })],
    ["a stored commit linked as a blob", ({ withEntry, old }) => withEntry(0, { id: old.id })],
    ["a stored tree linked as a blob", ({ withEntry, old }) => withEntry(0, { id: old.tree })],
    ["a version's root as a cell", ({ withEntry, old }) => withEntry(0, { id: old.tree, kind: "tree" })],
    ["the header as a cell", ({ withEntry, entries }) => withEntry(0, { id: entries[2].id })],
    ["its data as a tree", ({ withEntry }) => withEntry(1, { kind: "tree" })],
    ["its header as a tree", ({ withEntry }) => withEntry(2, { kind: "tree" })],
    ["a longer message", () => ({ message: "x".repeat(65537) })],
    ["a long author", () => ({ replica: "x".repeat(201) })],
    ["an author with an escape", () => ({ replica: "a\x1b[2J" })],
    ["one parent twice", ({ old }) => ({ parents: [old.id, old.id], heads: [old.id] })],
    ["a stamp near 2^53", () => ({ stamp: fixedStamp(2 ** 53 - 1) })],
    ["an undo of nothing", () => ({ reverses: { verb: "Undo", commit: "1".repeat(40) } })],
    [
      "an undo of an edit that is not before it",
      ({ old }) => ({ reverses: { verb: "Undo", commit: old.id } }),
    ],
    [
      "a type that drops a field",
      ({ withType }) => withType({ kind: "record", fields: { n: { kind: "counter" } } }),
    ],
    ["an impossible type", ({ withField }) => withField({ kind: "canvas", width: -1 })],
    ["a huge type", ({ withField }) => withField({ kind: "register", initial: "x".repeat(5_000_000) })],
    ["a deep type", ({ withField }) => withField(wrapped(700, (values) => ({ kind: "map", values })))],
    [
      "a type whose empty value is vast",
      ({ withField }) =>
        withField(
          wrapped(30, (values) => ({
            kind: "relational",
            name: "r",
            relations: { r: { kind: "entries", keys: [0, 1], values } },
          })),
        ),
    ],
  ])("with %s is refused", async (_, make) => expect(await verdict(make)).toBe("DAMAGED"));

  test("that merges may name all its sources", { tags: "soak" }, async () => {
    const { store, a } = await pair(m.counter());
    const sides = [];
    for (const _ of range(400)) sides.push(await forgeCommit(store, [a.head], 0));
    const named = (bytes) => forgeCommit(store, sides, 0, { message: "x".repeat(bytes * sides.length) });
    const client = await open(m.counter());
    await receive(store, client, await named(202));
    expect(await codeOf(async () => receive(store, client, await named(2000)))).toBe("DAMAGED");
  });
});

test("case 27: after stamps at the horizon, everyone edits, merges and syncs", async () => {
  const Doc = m.record({ text: m.text(), list: m.list(m.counter()), queue: m.queue() });
  const hub = await cappedHub();
  const [stamp, id] = [fixedStamp(HORIZON), fixedStamp(HORIZON + 2 ** 24)];
  const state = { list: [[id, 0]], queue: [[id, 0]], text: [[id, 0, "0"]] };
  const forgery = await forged(Doc, undefined, state, { stamp });
  await rawPush(forgery.store, hub.ws, { branch: "bad", next: forgery.id });
  const [a, b] = [await (await open(Doc)).replica("a"), await (await open(Doc)).replica("b")];
  const add = (n) => (doc) => ({
    text: doc.text.insert(doc.text.length, String(n)),
    list: doc.list.push(n),
    queue: doc.queue.push(n),
  });
  for (const replica of [a, b]) await replica.sync(hub.ws);
  for (const replica of [a, b]) for (const n of [1, 2]) await replica.update(add(n));
  for (const replica of [a, b, a]) expect((await replica.sync(hub.ws)).skipped).toEqual([]);
  await a.update(add(3));
  await a.sync(hub.ws);
  const clone = await m.cloneStore(hub.http, { replica: "c", type: Doc });
  onTestFinished(() => clone.close());
  expect(plain(clone.at("c"))).toEqual({
    text: "012123",
    list: [0, 1, 2, 1, 2, 3],
    queue: [0, 1, 1, 2, 2, 3],
  });
  fsck(hub.dir);
});
