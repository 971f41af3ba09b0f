import fc from "fast-check";
import { checkConvergence } from "mrdt/testing";
import { expect, test } from "vitest";
import { runs } from "../../support/index.js";
import { pick, treeOperations } from "../../testing/convergence/specs.js";
import * as S from "./structures.js";

const small = fc.nat(3);
const index = fc.nat(12);
const twoIndexes = fc.tuple(index, index);
const without = (items, gone) => [...items].filter((item) => item !== gone);
const insert = (list, at, item) => list.toSpliced(at % (list.length + 1), 0, item);

const listOperations = (itemFor) => ({
  insert: { input: twoIndexes, change: (list, [at, n], id) => insert(list, at, itemFor(n, id)) },
  append: (list, id) => [...list, itemFor(id, id), itemFor(id + 1, -id)],
  remove: { input: index, change: (list, at) => list.toSpliced(at % (list.length || 1), 1) },
  move: {
    input: twoIndexes,
    change: (list, [from, to]) =>
      list.length > 0 ? insert(list.toSpliced(from % list.length, 1), to, pick(list, from)) : list,
  },
});

/** The same operations, but for those that would repeat an element. Two replicas may still add the same one. */
function keepingDistinct(operations, elementsOf = (list) => list) {
  const guarded =
    (change) =>
    (value, ...rest) => {
      const next = change(value, ...rest);
      return new Set(elementsOf(next)).size === elementsOf(next).length ? next : value;
    };
  return Object.fromEntries(
    Object.entries(operations).map(([name, one]) => [
      name,
      one.input ? { ...one, change: guarded(one.change) } : guarded(one),
    ]),
  );
}

/** A forest as `[value, parent]` pairs, in which it is easier to change. */
const flat = (nodes, parent = null) =>
  nodes.flatMap(({ value, children }) => [[value, parent], ...flat(children, value)]);
const nested = (pairs, parent = null) =>
  pairs
    .filter(([, above]) => above === parent)
    .sort(([a], [b]) => a - b)
    .map(([value]) => ({ value, children: nested(pairs, value) }));
const onForest = (change) => ({
  input: twoIndexes,
  change(forest, indexes, id) {
    const pairs = flat(forest);
    const [x, y] = indexes.map((n) => pick([null, ...pairs.map(([value]) => value)], n));
    return nested(change(pairs, x, y, id));
  },
});

const CASES = {
  queue: {
    type: S.Queue,
    operations: { push: (queue, id) => queue.push(id), pop: (queue) => queue.pop() },
  },
  set: {
    type: S.PlainSet,
    operations: {
      add: { input: small, change: (set, n) => new Set(set).add(n) },
      delete: { input: small, change: (set, n) => new Set(without(set, n)) },
    },
  },
  graph: {
    type: S.Graph,
    operations: {
      connect: {
        input: fc.tuple(small, small),
        change: (graph, [from, to]) =>
          new Map([[to, new Set()], ...graph, [from, new Set(graph.get(from)).add(to)]]),
      },
      remove: {
        input: small,
        change: (graph, v) =>
          new Map(without(graph.keys(), v).map((from) => [from, new Set(without(graph.get(from), v))])),
      },
    },
    invariant: (graph) => [...graph.values()].every((targets) => [...targets].every((to) => graph.has(to))),
  },
  "tree of values": {
    type: S.Tree,
    operations: keepingDistinct(
      treeOperations((id) => id % 5),
      S.valuesOf,
    ),
  },
  sequence: { type: S.Sequence, operations: listOperations((_, id) => id) },
  "sequence with equal elements": { type: S.Sequence, operations: listOperations((n) => n % 3) },
  "order within a set": { type: S.OrderedSet, operations: keepingDistinct(listOperations((n) => n % 6)) },
  bag: {
    type: S.Bag,
    operations: {
      add: { input: small, change: (bag, n) => [...bag, n].sort() },
      take: (bag) => bag.slice(1),
    },
  },
  forest: {
    type: S.Forest,
    operations: {
      add: onForest((pairs, parent, _, id) => [...pairs, [id, parent]]),
      wrap: onForest((pairs, x, _, id) =>
        pairs.flatMap(([value, parent]) =>
          value === x
            ? [
                [id, parent],
                [x, id],
              ]
            : [[value, parent]],
        ),
      ),
      cut: onForest((pairs, x) => pairs.filter(([value]) => value !== x)),
      move: onForest((pairs, x, y) => pairs.map(([value, parent]) => [value, value === x ? y : parent])),
    },
  },
  dictionary: {
    type: S.Dictionary,
    operations: {
      set: { input: small, change: (entries, key, id) => [...new Map(entries).set(key, `${id}`)].sort() },
      delete: (entries) => entries.slice(1),
    },
  },
};

test.each(Object.keys(CASES))("a derived %s meets its specification", (name) => {
  const report = checkConvergence({ runs: runs(15).numRuns, ...CASES[name] });
  expect(report.merges).toBeGreaterThan(0);
  if (name === "queue") expect(report.witness).toBeUndefined();
});
