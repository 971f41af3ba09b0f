import fc from "fast-check";
import { counter, mergeable, record, register, relational } from "mrdt";
import { checkConvergence } from "mrdt/testing";
import { defineType } from "mrdt/type";
import { expect, test } from "vitest";
import { newStamp } from "../../../src/type/stamp.js";
import { caught } from "./caught.js";

const add = { input: fc.integer({ min: -9, max: 9 }), change: (n, by) => n + by };
const isSum = (n, edits) => n === edits.reduce((sum, { input }) => sum + input, 0);
const number = (merge) => mergeable({ name: "number", empty: 0, merge });
const SHORTCUT = {
  type: number((base, ours, theirs) => (ours === theirs ? ours : ours + theirs - base)),
  operations: { add: { ...add, input: fc.integer({ min: 1, max: 3 }) } },
  invariant: isSum,
};

/** A counter with some of its parts replaced. */
const counterWith = (parts) => defineType({ ...counter(), builtIn: true, ...parts });

test("a counter that takes equal sides for one change breaks its invariant", () => {
  const { check, steps, history } = caught(SHORTCUT);
  expect(check).toBe("invariant");
  expect(steps).toBeLessThanOrEqual(6);
  expect(history).toMatch(/pull v\d+ +-?\d+$/);
});

test("a merge that uses Math.random is not deterministic", () => {
  const type = number((_base, ours, theirs) => (Math.random() < 0.5 ? ours : theirs));
  const { check, steps } = caught({ type, operations: { add } });
  expect(check).toBe("determinism");
  expect(steps).toBeLessThanOrEqual(4);
});

test("a merge that drops elements breaks its specification", () => {
  const { check, steps, message } = caught({
    type: mergeable({ name: "log", empty: [], merge: (_base, ours, theirs) => [...ours, theirs.at(-1)] }),
    operations: { append: (log, id) => [...log, id] },
    specification: ({ theirs, merged }) => theirs.every((entry) => merged.includes(entry)),
  });
  expect(check).toBe("specification");
  expect(steps).toBeLessThanOrEqual(5);
  expect(message).toMatch(/base +\[.*\n +ours +\[.*\n +theirs +\[.*\n +merged +\[/);
});

test.each([
  ["rounds what it writes", { write: (view) => Math.round(view) }],
  ["holds what JSON cannot", { write: (view) => (view % 1 ? NaN : view), read: (state) => state ?? 0 }],
])("an encoding that %s is lossy", (_, parts) => {
  const { check, steps } = caught({ type: counterWith(parts), operations: { half: (n) => n + 0.5 } });
  expect({ check, steps }).toEqual({ check: "storage", steps: 1 });
});

test("relations that leave a part of the structure out are lossy", () => {
  const type = relational({
    name: "stack",
    empty: [],
    relations: { members: { set: (stack) => stack } },
    build: ({ members }) => members,
  });
  const { check, steps, message } = caught({ type, operations: { push: (stack, id) => [id, ...stack] } });
  expect(check).toBe("storage");
  expect(steps).toBeLessThanOrEqual(2);
  expect(message).toMatch(/written +\[2, 1\]\n +read +\[1, 2\]/);
});

test("a value is read back from its bytes, not from the state in memory", () => {
  const type = counterWith({ write: (view) => view, read: (state) => state });
  const { check, message } = caught({ type, operations: { overflow: () => Infinity } });
  expect(check).toBe("storage");
  expect(message).toMatch(/written +Infinity\n +read +null/);
});

test("a type that finds a change where there is none is caught", () => {
  const type = defineType({
    ...register(0),
    builtIn: true,
    write: (view, _previous, stamp) => [stamp, view],
  });
  expect(caught({ type, operations: { add } })).toMatchObject({ check: "storage", steps: 0 });
});

test("a merge that reads the clock is not deterministic", () => {
  const type = defineType({ ...register(0), builtIn: true, merge: (_base, ours) => [newStamp(), ours[1]] });
  expect(caught({ type, operations: { add } }).check).toBe("determinism");
});

test("an operation that is not pure is caught, since no seed could replay it", () => {
  const failure = caught({ type: counter(), operations: { add: (n) => n + Math.random() } });
  expect(failure).toMatchObject({ check: "determinism", steps: 1 });
});

test("a merge that changes its mind between two routes does not converge", () => {
  // It repeats itself on what was read from bytes, and only counts the merges of states in memory.
  const inMemory = new WeakSet();
  const remember = (state) => inMemory.add(state) && state;
  let merges = 0;
  const type = defineType({
    builtIn: true,
    description: { kind: "fickle" },
    initial: [0],
    read: ([n]) => n,
    write: (view, previous) => (view === previous[0] ? previous : remember([view])),
    merge: (_base, _ours, theirs) => remember([inMemory.has(theirs) ? ++merges + 0.5 : merges + 0.5]),
  });
  const { check, history } = caught({ type, operations: { add } });
  expect(check).toBe("convergence");
  expect(history.match(/pull/g).length).toBeGreaterThanOrEqual(2);
});

test("what throws is named, with its cause", () => {
  const cause = new Error("no");
  const fail = () => {
    throw cause;
  };
  const options = { type: counter(), operations: { add } };
  expect(caught({ ...options, operations: { fail } })).toMatchObject({ check: "operation", steps: 1, cause });
  expect(caught({ ...options, invariant: fail })).toMatchObject({ check: "invariant", steps: 0, cause });
  expect(caught({ ...options, specification: fail })).toMatchObject({ check: "specification", cause });
  expect(caught({ ...options, type: number(fail) })).toMatchObject({ check: "merge", cause: { cause } });
  expect(caught({ ...options, operations: { nan: () => NaN } }).cause.code).toBe("INVALID_VALUE");
  expect(caught({ ...options, invariant: async () => true }).message).toMatch(/must be synchronous/);
  expect(caught({ ...options, invariant: () => 0 }).message).toMatch(
    /returned 0\. It must return true or false/,
  );
});

test("the plain set merge converges, but depends on the order", () => {
  const sorted = (items) => [...new Set(items)].sort();
  const { orderIndependent, witness } = checkConvergence({
    type: mergeable({
      name: "plain set",
      empty: [],
      merge: (base, ours, theirs) =>
        sorted([...ours, ...theirs]).filter(
          (x) => !base.includes(x) || (ours.includes(x) && theirs.includes(x)),
        ),
    }),
    operations: {
      add: { input: fc.nat(2), change: (set, x) => sorted([...set, x]) },
      remove: { input: fc.nat(2), change: (set, x) => set.filter((y) => y !== x) },
    },
  });
  expect(orderIndependent).toBe(false);
  expect(witness).toMatch(/remove\(\d\)[\s\S]*Merging its edits in the order v\d, v\d, v\d/);
  expect(witness.split("\n").length).toBeLessThanOrEqual(12);
});

test("a merge that favours one side depends on the order", () => {
  const report = checkConvergence({ type: number((_base, ours) => ours), operations: { add }, runs: 10 });
  expect(report.orderIndependent).toBe(false);
});

test("a failure is drawn as a graph, and its seed replays it, stamps included", () => {
  const options = {
    type: record({ winner: register(0), wins: SHORTCUT.type }),
    operations: { win: ({ wins }, id) => ({ winner: id, wins: wins + 1 }) },
    invariant: ({ wins }, edits) => wins === edits.length,
  };
  expect(caught({ ...options, seed: 1 }).message).toMatchInlineSnapshot(`
    "The invariant check failed: it does not hold of the last version.

    A B
    o-o  v0  start    {winner: 0, wins: 0}
    * |  v1  win()    {winner: 1, wins: 1}
    | *  v2  win()    {winner: 2, wins: 1}
    *<+  v3  pull v2  {winner: 2, wins: 1}

    Replay it with { seed: 1 }."
  `);

  const global = fc.readConfigureGlobal();
  fc.resetConfigureGlobal();
  try {
    const first = caught(options);
    expect(caught({ ...options, seed: first.seed }).message).toBe(first.message);
    expect(caught(options).seed).not.toBe(first.seed);
  } finally {
    fc.configureGlobal(global);
  }
});
