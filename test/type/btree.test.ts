import fc from "fast-check";
import { expect, test } from "vitest";
import { compareKeys } from "../../src/type/encoding/key-order.js";
import { encodePlain } from "../../src/type/encoding/plain.js";
import { sameState } from "../../src/type/encoding/state.js";
import { defineTable } from "../../src/type/table.js";
import { range, runs } from "../support/index.js";

const ROWS = defineTable({ name: "test", isRow: () => true, builtIn: true });
const tableOf = (btree) => Object.assign(ROWS.read([]), { btree });
const build = (rows) => ROWS.read([]).btree.splice(0, 0, rows);
const stored = (tree) => ROWS.read(tree.toState()).btree;
const rowsOf = (tree) => Array.from(tree.rows(), ({ row }) => row);

// Wide rows make a tall tree of few rows.
const row = (key, width) => [key, "x".repeat(width)];
const WIDE = stored(build(range(2500).map((i) => row(i * 4, 600))));

test("edits agree with an array, and equal rows give equal chunks whatever their history", () => {
  expect(WIDE.height).toBe(2);
  const key = fc.oneof(fc.nat(10_400), fc.constantFrom(0, 9996, 10_400));
  const operation = fc.oneof(
    fc.record({ set: key, width: fc.constantFrom(0, 600, 20_000) }),
    fc.record({ from: fc.nat(2500), count: fc.oneof(fc.nat(8), fc.nat(2600), fc.constant(9999)) }),
    fc.constant("store"),
  );
  fc.assert(
    fc.property(fc.array(operation, { maxLength: 12 }), (operations) => {
      let [tree, model] = [WIDE, rowsOf(WIDE)];
      for (const op of operations) {
        if (op === "store") tree = stored(tree);
        else if ("set" in op) {
          const next = row(op.set, op.width);
          tree = tableOf(tree).alter(op.set, () => next).btree;
          model = [...model.filter(([k]) => k < op.set), next, ...model.filter(([k]) => k > op.set)];
          expect(tableOf(tree).get(op.set)).toBe(next);
        } else {
          const from = op.from % (model.length + 1);
          tree = tree.splice(from, Math.min(from + op.count, model.length), []);
          model = model.toSpliced(from, op.count);
        }
      }
      expect(tree.size).toBe(model.length);
      expect(sameState(rowsOf(tree), model)).toBe(true);
      expect(sameState(tree.toState(), build(model).toState())).toBe(true);

      const [before, after] = [new Map(rowsOf(WIDE)), new Map(model)];
      const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
        (k) => before.get(k) !== after.get(k),
      );
      expect(Array.from(ROWS.changes(WIDE.toState(), tree.toState()), ({ key }) => key)).toEqual(
        changed.sort((a, b) => a - b),
      );
    }),
    runs(60),
  );
});

test("a tree that shrinks to any prefix or suffix is stored as a fresh one would be", () => {
  const rows = rowsOf(WIDE);
  for (const keep of [...range(12), 200, 300, 400]) {
    for (const [from, to] of [
      [keep, rows.length],
      [0, rows.length - keep],
    ]) {
      const fresh = build(rows.toSpliced(from, to - from));
      expect(sameState(WIDE.splice(from, to, []).toState(), fresh.toState())).toBe(true);
    }
  }
});

test.each([true, undefined])("a table finds rows by key, position and range (built-in: %s)", (builtIn) => {
  const rows = defineTable({ name: "test", isRow: () => true, builtIn });
  const edited = rows
    .read([])
    .putAll([row(2, 1), row(4, 1)])
    .putAll([row(6, 1)])
    .putAll([row(4, 2), row(0, 1)]);
  const table = rows.read(edited.write([]));
  const keysOf = (some) => Array.from(some, ([key]) => key);
  expect([table.size, table.get(4), table.get(5), table.at(1), table.rank(5)]).toEqual([
    4,
    row(4, 2),
    undefined,
    row(2, 1),
    3,
  ]);
  expect([table.rows(2), table.range(1, 6), table.range(undefined, 2)].map(keysOf)).toEqual([
    [4, 6],
    [2, 4],
    [0],
  ]);
});

test("keys have one order", () => {
  const sorted = [
    null,
    false,
    true,
    -Infinity,
    -1,
    0,
    2,
    10,
    Infinity,
    NaN,
    9n,
    10n,
    "",
    "B",
    "a",
    [],
    [1],
    [1, 0],
  ];
  const keys = [...sorted, [2], ["a"], { a: 1 }, { a: 1, b: 0 }, { a: 2 }].map((key) => encodePlain(key));
  for (const [i, a] of keys.entries()) {
    expect(keys.map((b) => Math.sign(compareKeys(a, b)) + 0)).toEqual(keys.map((_, j) => Math.sign(i - j)));
  }
  expect(compareKeys({ a: 1, b: 2 }, { b: 2, a: 1 })).toBe(0);
});
