import fc from "fast-check";
import { json, map, openStore, record } from "mrdt";
import { expect, test } from "vitest";
import { resolvePath } from "../../src/type/path.js";
import { newStamp } from "../../src/type/stamp.js";
import {
  codeOf,
  counts,
  failure,
  merged,
  pair,
  plain,
  range,
  runs,
  tempPath,
  useClock,
} from "../support/index.js";

const Doc = json();
const commit = (view, previous = null) => Doc.write(view, previous, newStamp());
/** Each document is a fresh copy, as from a file. Theirs is written later. */
const merge = (...documents) => merged(Doc, ...documents.map((document) => () => plain(document)));

const key = fc.constantFrom("a", "b", "c", "id", "0", "7", "", "__proto__", "$chunk");
const { value: small } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, 0, -0, 1, "x", "y"),
    fc.array(tie("value"), { maxLength: 5 }),
    fc.array(fc.tuple(key, tie("value")), { maxLength: 5 }).map(Object.fromEntries),
  ),
}));

test("each value written over another reads back exactly, keys in order, and again is no change", () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(small, small, fc.jsonValue({ maxDepth: 3 })), { maxLength: 6 }),
      (documents) => {
        let state = null;
        for (const document of documents) {
          state = commit(document, state);
          expect(Doc.read(state)).toEqual(document);
          expect(JSON.stringify(Doc.read(state))).toBe(JSON.stringify(document));
          expect(commit(structuredClone(document), state)).toBe(state);
        }
      },
    ),
    runs(100),
  );
});

test("any merge gives the same JSON from both sides, which can be written on", () => {
  fc.assert(
    fc.property(small, small, small, small, (start, left, right, next) => {
      const base = commit(start);
      const [ours, theirs] = [commit(left, base), commit(right, base)];
      const state = Doc.merge(base, ours, theirs);
      expect(JSON.stringify(Doc.read(Doc.merge(base, theirs, ours)))).toBe(JSON.stringify(Doc.read(state)));
      expect(commit(structuredClone(Doc.read(state)), state)).toBe(state);
      expect(JSON.stringify(Doc.read(commit(next, state)))).toBe(JSON.stringify(next));
    }),
    runs(100),
  );
});

test("keys keep their order however often one is put between two others", () => {
  let [keys, state] = [["first", "last"], null];
  for (const i of range(80)) {
    keys = keys.toSpliced(1, 0, `k${i}`);
    state = commit(Object.fromEntries(keys.map((name) => [name, 0])), state);
    expect(Object.keys(Doc.read(state))).toEqual(keys);
  }
});

const todo = (title, more = {}) => ({ title, done: false, owner: "nobody", ...more });

test("changes to different fields of one object in an array both stay, also behind insertions", async () => {
  expect(
    await merge(
      { todos: [todo("a"), todo("b")] },
      { todos: [todo("new"), todo("a"), todo("newer"), todo("b", { done: true })] },
      { todos: [todo("a"), todo("b", { owner: "bob" })] },
    ),
  ).toEqual({ todos: [todo("new"), todo("a"), todo("newer"), todo("b", { done: true, owner: "bob" })] });
});

test("that holds wherever the object is, whatever is inserted, deleted or moved in the same update", () => {
  const side = fc.record({ inserts: fc.array(fc.nat(), { maxLength: 4 }), drop: fc.option(fc.nat()) });
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 8 }),
      fc.nat(),
      side,
      side,
      fc.option(fc.nat()),
      (length, pick, left, right, move) => {
        const start = range(length).map((i) => todo(`old ${i}`));
        const target = start[pick % length];
        const edit = ({ inserts, drop }, name, change, to) => {
          const changed = { ...target, ...change };
          let items = start.flatMap((item, i) => (item === target ? [changed] : i === drop ? [] : [item]));
          if (to !== null)
            items = items.filter((item) => item !== changed).toSpliced(to % items.length, 0, changed);
          for (const [i, at] of inserts.entries())
            items.splice(at % (items.length + 1), 0, todo(`${name} ${i}`));
          return commit(plain(items), base);
        };
        const base = commit(start);
        const result = Doc.read(
          Doc.merge(base, edit(left, "a", { done: true }, move), edit(right, "b", { owner: "bob" }, null)),
        );
        expect(result.filter((item) => item.done || item.owner === "bob")).toEqual([
          { ...target, done: true, owner: "bob" },
        ]);
      },
    ),
    runs(100),
  );
});

test.each([
  ["keys merge one by one", { a: 1, b: 1 }, { a: 2, b: 1, c: 1 }, { a: 1, d: 1 }, { a: 2, d: 1, c: 1 }],
  ["the later scalar wins", { a: [1, 2] }, { a: [1, 3] }, { a: [1, 4] }, { a: [1, 4] }],
  ["a delete wins over a change inside", { a: { n: 1 } }, {}, { a: { n: 2 } }, {}],
  ["so does a change of kind", { a: { n: 1 } }, { a: 0 }, { a: { n: 2 } }, { a: 0 }],
  [
    "containers made apart merge",
    null,
    { a: [1], b: { x: 1 } },
    { a: [2], b: { y: 1 } },
    { a: [2, 1], b: { x: 1, y: 1 } },
  ],
  ["null is a value", {}, { a: null }, { b: [null] }, { a: null, b: [null] }],
  ["a board keeps its cells", [0, 0, 0, 0, 0], [1, 0, 0, 1, 0], [0, 2, 0, 0, 2], [1, 2, 0, 1, 2]],
  ["so does a grid", [[0], [0], [0]], [[1], [0], [1]], [[0], [2], [0]], [[1], [2], [1]]],
  [
    "an item moved twice is there once",
    ["x", "p", "q", "r"],
    ["p", "q", "r", "x"],
    ["p", "q", "x", "r"],
    ["p", "q", "x", "r"],
  ],
  [
    "a moved item takes its change along",
    [{ n: 1 }, 2, 3],
    [2, 3, { n: 1 }],
    [{ n: 5 }, 2, 3],
    [2, 3, { n: 5 }],
  ],
  [
    "an id tells which object is which",
    [{ id: 1, t: "a" }],
    [
      { id: 2, t: "a" },
      { id: 1, t: "b" },
    ],
    [{ id: 1, t: "a", n: 1 }],
    [
      { id: 2, t: "a" },
      { id: 1, t: "b", n: 1 },
    ],
  ],
  [
    "another id is another object",
    [{ id: 1, t: "a" }],
    [{ id: 2, t: "b" }],
    [{ id: 1, t: "a", n: 1 }],
    [{ id: 2, t: "b" }],
  ],
  [
    "unless only the id changed",
    [{ id: 1, t: "a" }],
    [{ id: 2, t: "a" }],
    [{ id: 1, t: "b" }],
    [{ id: 2, t: "b" }],
  ],
  [
    "a change to a deleted item lands on no other",
    [todo("a"), todo("b")],
    [todo("b"), todo("c")],
    [todo("a", { done: true }), todo("b")],
    [todo("b"), todo("c")],
  ],
  [
    "reordered keys stay so",
    { a: 1, b: 1, c: 1 },
    { c: 1, a: 1, b: 1 },
    { a: 1, b: 1, c: 2 },
    { c: 2, a: 1, b: 1 },
  ],
])("%s", async (_, base, ours, theirs, expected) => {
  expect(JSON.stringify(await merge(base, ours, theirs))).toBe(JSON.stringify(expected));
});

test("thousands of changes in one array still find their objects", () => {
  const start = range(3000).map((i) => ({ name: `item ${i}`, n: 0, note: "" }));
  const base = commit(start);
  const ours = commit([{ name: "new" }, ...start.map((item, i) => (i % 3 ? { ...item, n: 1 } : item))], base);
  const theirs = commit(
    start.map((item) => ({ ...item, note: item.name })),
    base,
  );
  const expected = start.map((item, i) => ({ ...item, n: i % 3 ? 1 : 0, note: item.name }));
  expect(Doc.read(Doc.merge(base, ours, theirs))).toEqual([{ name: "new" }, ...expected]);
});

test("the initial value is not a write, and its elements are there once", async () => {
  const type = map(json({ theme: "light", recent: ["start"] }));
  const edit = (change) => (m) => m.update("k", (doc) => ({ ...doc, ...change(doc) }));
  const result = await merged(
    type,
    undefined,
    edit(() => ({ theme: "dark" })),
    edit((doc) => ({ recent: [...doc.recent, "b"] })),
  );
  expect(result.get("k")).toEqual({ theme: "dark", recent: ["start", "b"] });
});

test("a key set on two replicas and then deleted on the winner keeps the value that the delete did not see", () => {
  const start = commit({});
  const [loser, winner] = [commit({ k: "a" }, start), commit({ k: "b" }, start)];
  expect(Doc.read(Doc.merge(winner, Doc.merge(start, loser, winner), commit({}, winner)))).toEqual({
    k: "a",
  });
});

test("what is not JSON is refused with its path", async () => {
  const { a } = await pair(record({ doc: Doc }));
  for (const bad of [
    undefined,
    NaN,
    Infinity,
    1n,
    new Date(),
    new Map(),
    () => {},
    new Array(2),
    { [Symbol()]: 1 },
  ]) {
    const { code, path } = await failure(() => a.update(() => ({ doc: { list: [0, bad] } })));
    expect([code, path]).toEqual(["INVALID_VALUE", ["doc", "list", 1]]);
  }
  const cycle = [];
  cycle.push(cycle);
  expect(await codeOf(() => a.update(() => ({ doc: cycle })))).toBe("INVALID_VALUE");
  expect(await codeOf(() => json({ a: undefined }))).toBe("INVALID_VALUE");
  await a.update(() => ({ doc: range(100).reduce((inner) => ["padding".repeat(140), inner], 0) }));
  expect(await codeOf(() => a.update(({ doc }) => ({ doc: { doc } })))).toBe("INVALID_VALUE");
  expect(() => a.value.doc.push(1)).toThrow(TypeError);
});

test("paths lead into a document", () => {
  const before = commit({ a: [{ n: 1 }, { n: 2 }], b: 1 });
  const after = commit({ a: [{ n: 1 }, { n: 3 }], b: 1 }, before);
  const changedKeys = (from, to) => Array.from(Doc.diff(from, to), ({ key }) => key);
  const at = (state, ...path) => resolvePath({ type: Doc, state }, path)?.part.state;
  expect([Doc.read(at(after, "a", 1, "n")), at(after, "a", 2), at(after, "b", "c")]).toEqual([
    3,
    undefined,
    undefined,
  ]);
  expect([...changedKeys(before, after), ...changedKeys(at(before, "a"), at(after, "a"))]).toEqual(["a", 1]);
});

test("in a document of 10,000 objects and 10,000 keys, a small change stores and merges little", async () => {
  useClock(1);
  const dir = tempPath();
  const start = {
    rows: range(10_000).map((i) => ({ name: `row ${i}`, n: i })),
    index: Object.fromEntries(range(10_000).map((i) => [`key ${i}`, i])),
  };
  const { store, a, b } = await pair(Doc, () => start, { dir });
  const { written } = counts(store);
  await a.update((doc) => ({ ...doc, rows: doc.rows.with(7000, { name: "row 7000", n: -1 }) }));
  await b.update(() =>
    plain({ rows: [{ name: "new" }, ...start.rows], index: { first: 0, ...start.index } }),
  );
  expect(counts(store).written - written).toBeLessThanOrEqual(32);
  const commits = [[...a.log()][1].id, a.head, b.head];
  await store.close();

  const again = await openStore({ type: Doc, dir });
  const state = Doc.merge(...commits.map((id) => again.resolve(id).state));
  expect(counts(again).read).toBeLessThanOrEqual(45);
  const { rows, index } = Doc.read(state);
  expect([rows[0], rows[7001].n, Object.keys(index)[0]]).toEqual([{ name: "new" }, -1, "first"]);
  await again.close();
});
