import fc from "fast-check";
import { binaryTree, counter, map, mergeable, queue, record, register, set, text, tuple } from "mrdt";
import { checkConvergence } from "mrdt/testing";
import { expect, test } from "vitest";
import { pair, runs } from "../../support/index.js";
import { PLAIN_MAP, PLAIN_SET, QUEUE, TAGGED_MAP, TAGGED_SET, TEXT, treeOperations } from "./specs.js";

const sum = (edits) => edits.reduce((total, { input }) => total + (input ?? 0), 0);
const amount = fc.integer({ min: -9, max: 9 });

/** Plain data of every kind, now and then large enough for a chunk of its own. */
const anything = fc.oneof(
  fc.constantFrom(undefined, NaN, -0, 2n ** 70n, new Date(0), Uint8Array.of(1), "x".repeat(2000)),
  fc.jsonValue({ maxDepth: 1 }),
);

/** Nothing unpopped vanishes, and nothing popped returns. */
function holdsTheUnpopped(items, edits) {
  const popped = edits.filter(({ operation }) => operation === "pop").map(({ before }) => before.peek());
  const pushed = edits.filter(({ operation }) => operation === "push").map(({ id }) => id);
  expect([...items].sort()).toEqual(pushed.filter((id) => !popped.includes(id)).sort());
}

const INDEPENDENT = {
  counter: {
    type: counter(),
    operations: { add: { input: amount, change: (n, by) => n + by } },
    invariant: (n, edits) => n === sum(edits),
  },
  register: {
    type: register(null),
    operations: { write: { input: anything, change: (_, value) => value } },
    specification: ({ ours, theirs, merged }) => expect([ours, theirs]).toContainEqual(merged),
  },
  record: {
    type: record({ votes: counter(), title: register(0) }),
    operations: {
      vote: { input: amount, change: (r, by) => ({ ...r, votes: r.votes + by }) },
      rename: (r, id) => ({ ...r, title: id }),
    },
    invariant: ({ votes }, edits) => votes === sum(edits),
  },
  tuple: {
    type: tuple(counter(), set()),
    operations: { add: { input: amount, change: ([n, seen], by) => [n + by, seen.add(by)] } },
    invariant: ([n, seen], edits) => n === sum(edits) && edits.every(({ input }) => seen.has(input)),
  },
  mergeable: {
    type: mergeable({ name: "most", empty: 0, merge: (_base, ours, theirs) => Math.max(ours, theirs) }),
    operations: { score: { input: fc.nat(99), change: (best, score) => Math.max(best, score) } },
    invariant: (best, edits) => best === Math.max(0, ...edits.map(({ input }) => input)),
  },
  queue: { type: queue(), ...QUEUE, invariant: holdsTheUnpopped },
  "queue of large items": {
    type: queue(),
    operations: { ...QUEUE.operations, push: (q, id) => q.push(`${id}`.padEnd(900), `${id}`.padEnd(1100)) },
    relations: QUEUE.relations,
    runs: runs(8).numRuns,
  },
  set: { type: set(), ...TAGGED_SET },
  "set whose members are added once": { type: set(), ...PLAIN_SET },
  "map whose keys are not used again": { type: map(counter()), ...PLAIN_MAP },
};

test.each(Object.keys(INDEPENDENT))("%s passes, and is order-independent", (name) => {
  const report = checkConvergence({ runs: runs(20).numRuns, ...INDEPENDENT[name] });
  expect(report.witness).toBeUndefined();
  expect(report.orderIndependent).toBe(true);
  expect(report.merges).toBeGreaterThan(0);
});

// It depends on the order only in histories of four replicas, which take too long to find here.
test("map passes", () => {
  expect(
    checkConvergence({ type: map(counter()), ...TAGGED_MAP, runs: runs(60).numRuns }).merges,
  ).toBeGreaterThan(0);
});

const DEPENDENT = {
  text: { type: text(), ...TEXT },
  "binary tree": { type: binaryTree(), operations: treeOperations() },
  "binary tree with equal values": { type: binaryTree(), operations: treeOperations((id) => id % 2) },
};

test.each(Object.keys(DEPENDENT))("%s passes, and depends on the order", (name) => {
  const options = { runs: runs(60).numRuns, ...DEPENDENT[name] };
  // Every seed must pass, but not every one meets a history in which the order shows.
  if (process.env.SEED) checkConvergence(options);
  expect(checkConvergence({ ...options, seed: 1 }).orderIndependent).toBe(false);
});

test("text stays after its left neighbour when an earlier merge put that elsewhere than the base has it", () => {
  const type = text();
  const state = (word) => [...word].map((char) => [`0000000000${char}-aaaaaaaa`, 0, char]);
  const merged = String(type.read(type.merge(state("ba"), state("cab"), state("dbe"))));
  expect(merged).toMatch(/b.*e/);
});

test("what two deletes of a map's entry both saw is taken away once", async () => {
  const { a, b } = await pair(map(counter()));
  const [add, remove] = [(m) => m.update("k", (n) => n + 1), (m) => m.delete("k")];
  await a.update(add);
  await b.update(add);
  await b.pull(a);
  await b.update(remove);
  await a.update(remove);
  await a.update(add);
  await a.sync(b);
  expect(a.value.get("k")).toBe(1);
});
