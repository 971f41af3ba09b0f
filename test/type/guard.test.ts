import { counter, map, record, register } from "mrdt";
import {
  defineTable,
  defineType,
  mergeStates,
  readCell,
  revertPart,
  Unwritten,
  within,
  writeCell,
} from "mrdt/type";
import { expect, test } from "vitest";
import { codeOf, failure, merged, open, pair, range } from "../support/index.js";

const NUMBER = {
  description: { kind: "test/number" },
  initial: 0,
  read: (state) => state,
  write: (view) => view,
  merge: (base, ours, theirs) => ours + theirs - base,
};
const numberWith = (members) => defineType({ ...NUMBER, ...members });
const fail = () => {
  throw new Error("no luck");
};
const cycle = [];
cycle.push(cycle);

test.each([
  ["nothing", undefined, /kind/],
  ["a kind without a slash", { ...NUMBER, description: { kind: "number" } }, /acme\/multiset/],
  ["a built-in kind", { ...counter(), merge: fail }, /"counter"/],
  ["no merge", { ...NUMBER, merge: undefined }, /function for merge/],
  ["a diff that is no function", { ...NUMBER, diff: 1 }, /function for diff/],
  ["a misspelt member", { ...NUMBER, revret: fail }, /no member "revret"/],
  ["no initial state", { ...NUMBER, initial: undefined }, /initial state.*undefined/],
  ["a large initial state", { ...NUMBER, initial: writeCell("x".repeat(2000)) }, /no large cell/],
  ["an initial state that it cannot read", { ...NUMBER, read: fail }, /no luck/],
  [
    "a description that is not JSON",
    { ...NUMBER, description: { kind: "a/b", at: new Date() } },
    /description.*Date/,
  ],
])("a definition with %s is refused", async (_, definition, message) => {
  expect(await failure(() => defineType(definition))).toMatchObject({
    code: "INVALID_TYPE",
    message: expect.stringMatching(message),
  });
});

test("a definition is no type, and a table needs its check", async () => {
  expect((await failure(() => map(NUMBER))).message).toMatch(/defineType/);
  expect(await codeOf(() => defineTable({ name: "rows" }))).toBe("INVALID_TYPE");
});

const ROWS = defineTable({ name: "pairs", isRow: (row) => row.length === 2 });
const stored = (key, row) =>
  ROWS.read([])
    .alter(key, () => row)
    .write([]);

test.each([
  ["undefined", () => undefined],
  ["NaN", () => [Number.NaN]],
  ["a date", () => ({ at: new Date() })],
  ["an instance", () => new Map()],
  ["a hole", () => new Array(2)],
  ["a key of the format's", () => [{ $chunk: "000" }]],
  ["a promise", () => Promise.reject(new Error("late"))],
  ["a cycle", () => cycle],
  ["an exception", fail],
  [
    "unsorted rows",
    () => [
      ["b", 1],
      ["a", 1],
    ],
  ],
  ["a row under another key", () => stored("a", ["b", 1])],
  ["a row that is no state", () => stored("a", ["a", 1n])],
  ["a row that fails its check", () => stored("a", ["a", "x".repeat(5000), 1])],
  ["a row that was never written", () => stored("a", ["a", new Unwritten(1)])],
  ["a change to its input", (state) => state.push(["z", 1]) && state],
])("a write or a merge that gives %s fails with its path, and changes nothing", async (_, give) => {
  const rows = numberWith({
    initial: [],
    read: (state) => ROWS.read(state).size,
    write: (view, previous) => (view === "bad" ? give(previous) : range(view).map((i) => [i, i])),
    merge: (_base, ours) => give(ours),
  });
  const { a, b } = await pair(record({ rows }));
  await b.update(() => ({ rows: 2 }));
  const head = await a.update(() => ({ rows: 1 }));
  const fault = (code) => ({ code, path: ["rows"], message: expect.stringContaining('"test/number"') });
  expect(await failure(() => a.update(() => ({ rows: "bad" })))).toMatchObject(fault("INVALID_VALUE"));
  expect(await failure(() => a.pull(b))).toMatchObject(fault("MERGE_FAILED"));
  expect([a.head, a.value]).toEqual([head, { rows: 1 }]);
});

test("a merged row is checked as a written one is", async () => {
  const type = numberWith({
    initial: [],
    write: (view) => [["a", view]],
    merge: (...states) => ROWS.merge(...states, (key) => [key, undefined]),
  });
  expect(
    await codeOf(() =>
      merged(
        type,
        (v) => v.length,
        () => 1,
        () => 2,
      ),
    ),
  ).toBe("MERGE_FAILED");
});

test("a state that the type cannot read is damage, and is not taken from a peer", async () => {
  const theirs = await (await open(numberWith({}))).replica("b");
  await theirs.update(() => "text");
  const ours = await (await open(numberWith({ read: (state) => Number(state.toFixed()) }))).replica("a");
  expect([await codeOf(() => ours.pull(theirs)), ours.value]).toEqual(["DAMAGED", 0]);
});

test.each([
  ["a part without a type", { before: { state: 1 } }, /where a part belongs/],
  ["a key that no path can hold", { key: new Date(0) }, /no path can hold/],
  ["an unknown kind of change", { detail: { kind: "bump" } }, /"bump".*count/],
])("a diff that gives %s fails with the type's name", async (_, difference, message) => {
  const { store, a } = await pair(numberWith({ diff: () => [difference] }), () => 1);
  const error = await failure(() => [...store.diff("a~1", a.head)]);
  expect(error.message).toMatch(message);
  expect(error.message).toContain('the diff of "test/number"');
});

test("a child that is no part fails with its path", async () => {
  const { store } = await pair(record({ s: numberWith({ child: () => 5 }) }));
  expect(await failure(() => store.at("a", ["s", "x"]))).toMatchObject({
    path: ["s"],
    message: expect.stringMatching(/where a part belongs/),
  });
});

test("a table refuses a key that no row can have, and rows that are none", async () => {
  const [table, date] = [ROWS.read([]), new Date(0)];
  for (const use of [() => table.get(date), () => table.rank(date), () => [...table.range(0, date)]])
    expect(await codeOf(use)).toBe("INVALID_VALUE");
  expect(await codeOf(() => table.putAll(["a", 1]))).toBe("INVALID_ARGUMENT");
});

test("a state is copied, so a later change to the view does not reach it", async () => {
  const { a } = await pair(numberWith({ initial: [] }));
  const view = [1, -0];
  await a.update(() => view);
  view.push(3);
  expect(a.value).toEqual([1, 0]);
});

/** A container of named parts, whose objects are built in the order in which the program declares them. */
function group(types) {
  const each = (make) =>
    Object.fromEntries(Object.entries(types).map(([key, type]) => [key, within(key, () => make(type, key))]));
  return defineType({
    description: { kind: "test/group", fields: each((type) => type.description) },
    initial: each((type) => type.initial),
    read: (state) => each((type, key) => type.read(state[key])),
    write: (view, previous, stamp) => each((type, key) => type.write(view[key], previous[key], stamp)),
    merge: (...states) => each((type, key) => mergeStates(type, ...states.map((state) => state[key]))),
    revert: (sides, reversal) =>
      each((type, key) => revertPart(sides, reversal, (state) => ({ type, state: state[key] })).view),
  });
}

test("programs that build objects in different orders converge, and plain data keeps its order", async () => {
  const [n, note] = [counter(), register(null)];
  const a = await (await open(group({ note, n }))).replica("a");
  const b = await (await open(group({ n, note }))).replica("b");
  expect(a.head).toBe(b.head);
  await a.update(() => ({ n: 1, note: { z: 1, a: 2 } }));
  await b.update(() => ({ n: 2, note: null }));
  const c = await b.fork("c");
  await b.pull(a);
  await a.pull(c);
  expect([a.digest, a.value.n, Object.keys(b.value.note)]).toEqual([b.digest, 3, ["z", "a"]]);
  await a.undo();
  expect(a.value).toEqual({ n: 2, note: null });
  expect((await failure(() => a.update((v) => ({ ...v, n: "1" })))).path).toEqual(["n"]);
});

test("a record inside a user's container cannot gain a field", async () => {
  const a = await (await open(group({ r: record({ x: counter() }) }))).replica("a");
  const b = await (await open(group({ r: record({ x: counter(), y: counter() }) }))).replica("b");
  await b.update(() => ({ r: { x: 1, y: 1 } }));
  expect(await codeOf(() => a.pull(b))).toBe("TYPE_MISMATCH");
});

test("without revert, undo runs the merge backwards, or says that it cannot", async () => {
  const undone = async (type) => {
    const { a, b } = await pair(type);
    await a.update(() => 2);
    await b.update(() => 3);
    await a.pull(b);
    await a.undo();
    return a.value;
  };
  expect(
    await undone(numberWith({ read: readCell, write: (view, previous) => writeCell(view, previous) })),
  ).toBe(3);
  expect(await codeOf(() => undone(numberWith({ merge: (_base, x, y) => x + y })))).toBe("NOT_REVERTIBLE");
});
