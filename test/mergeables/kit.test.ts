import fc from "fast-check";
import {
  array,
  canvas,
  claim,
  counter,
  defaultMap,
  entities,
  flag,
  graph,
  json,
  list,
  map,
  multiValue,
  optional,
  priorityQueue,
  quantity,
  record,
  register,
  sortedSet,
  tree,
  union,
} from "mrdt";
import { checkConvergence } from "mrdt/testing";
import { expect, test } from "vitest";
import { dotsOf } from "../../src/type/incarnations.js";
import { runs } from "../support/index.js";
import { sequenceRelations } from "../testing/convergence/specs.js";

const [few, index] = [fc.nat(2), fc.nat(20)];
const using = (input, change) => ({ input, change });
const two = (change) => using(fc.tuple(index, index), change);

/** Changes one of `items`, if there is any. */
const onOne = (items, change) =>
  two((value, [n, m], id) => {
    const all = [...items(value)];
    return all.length > 0 ? change(value, all[n % all.length], m, id) : value;
  });

const indexes = (value) => Array(value.length).keys();
const idsOf = (value) => Array.from(value, ([id]) => id);
const made = (edits, operation) => edits.filter((edit) => edit.operation === operation);

const ARRAY = {
  insert: using(index, (items, n, id) =>
    items.toSpliced(n % (items.length + 1), 0, { name: `item ${id}`, n: 0 }),
  ),
  delete: onOne(indexes, (items, i) => items.toSpliced(i, 1)),
  change: onOne(indexes, (items, i) => items.with(i, { ...items[i], n: items[i].n + 1 })),
  move: onOne(indexes, (items, i, m) => items.toSpliced(i, 1).toSpliced(m % items.length, 0, items[i])),
};

const LIST = {
  insert: using(index, (l, n, id) => l.insert(n % (l.length + 1), { id, n: 0 })),
  delete: onOne(indexes, (l, i) => l.delete(i)),
  change: onOne(indexes, (l, i) => l.update(i, (item) => ({ ...item, n: item.n + 1 }))),
  move: onOne(indexes, (l, i, m) => l.move(i, m % l.length)),
};
const Items = list(record({ id: register(-1), n: counter() }));

const TREE = {
  add: using(index, (t, n, id) => t.add(`n${id}`, [null, ...idsOf(t)][n % (t.size + 1)], 0, 0)),
  addAgain: using(few, (t, n) => (t.has(`k${n}`) ? t : t.add(`k${n}`, idsOf(t)[n] ?? null, 1))),
  delete: onOne(idsOf, (t, id) => t.delete(id)),
  change: onOne(idsOf, (t, id) => t.update(id, (n) => n + 1)),
  move: onOne(idsOf, (t, id, m) => {
    const targets = [null, ...idsOf(t.delete(id))];
    return t.move(id, targets[m % targets.length]);
  }),
};

function isTree(t) {
  const ids = idsOf(t);
  return (
    ids.length === t.size &&
    new Set(ids).size === t.size &&
    ids.every((id) => t.children(t.parent(id)).includes(id))
  );
}

const stroke = using(
  fc.tuple(few, few, fc.constantFrom("#c80000", "#646400", "#140014")),
  (c, [x, y, color]) => c.line(x, y, 2, 2, color),
);

const ORDER_INDEPENDENT = {
  flag: {
    type: flag(),
    operations: { enable: () => true, disable: () => false },
  },
  priorityQueue: {
    type: priorityQueue(),
    operations: { push: using(few, (q, priority, id) => q.push(id, priority)), pop: (q) => q.pop()[1] },
    invariant(q, edits) {
      const popped = made(edits, "pop").map(({ before }) => before.peek());
      const waiting = made(edits, "push").filter(({ id }) => !popped.includes(id));
      expect([...q].sort()).toEqual(waiting.map(({ id }) => id).sort());
      expect(Array.from(q.entries(), ([priority]) => priority)).toEqual(
        waiting.map(({ input }) => input).sort(),
      );
    },
  },
  sortedSet: {
    type: sortedSet(),
    operations: { add: using(few, (s, n) => s.add(n)), delete: using(few, (s, n) => s.delete(n)) },
  },
  multiValue: {
    type: multiValue(),
    operations: { write: using(few, (_, n) => [n]), clear: () => [] },
  },
  claim: {
    type: claim(),
    operations: { take: (c, id) => c.setIfEmpty(id), set: (c, id) => c.set(id), clear: (c) => c.clear() },
  },
  defaultMap: {
    type: defaultMap(counter()),
    operations: {
      add: using(few, (m, key) => m.update(key, (n) => n + 1)),
      reset: using(few, (m, key) => m.delete(key)),
    },
    invariant: (m, edits) =>
      [0, 1, 2].every(
        (key) =>
          m.get(key) === edits.reduce((sum, { before, after }) => sum + after.get(key) - before.get(key), 0),
      ),
  },
};

const ORDER_DEPENDENT = {
  quantity: {
    type: quantity(),
    operations: { set: using(fc.nat(9), (_, n) => n) },
  },
  list: {
    type: Items,
    operations: LIST,
    invariant(l, edits) {
      const ids = (value) => Array.from(value, ({ id }) => id);
      const deleted = made(edits, "delete").flatMap(({ before, after }) =>
        ids(before).filter((id) => !ids(after).includes(id)),
      );
      expect(ids(l).sort()).toEqual(
        made(edits, "insert")
          .map(({ id }) => id)
          .filter((id) => !deleted.includes(id))
          .sort(),
      );
    },
  },
  array: { type: array(record({ name: register(""), n: counter() })), operations: ARRAY },
  json: {
    type: json({ items: [], keys: {} }),
    operations: {
      ...Object.fromEntries(
        Object.entries(ARRAY).map(([name, { input, change }]) => [
          name,
          using(input, (doc, ...rest) => ({ ...doc, items: change(doc.items, ...rest) })),
        ]),
      ),
      put: using(fc.tuple(fc.constantFrom("a", "b"), few), (doc, [key, kind], id) => ({
        ...doc,
        keys: { ...doc.keys, [key]: [id, [id], { [`k${id}`]: id }][kind] },
      })),
      drop: (doc) => ({ ...doc, keys: Object.fromEntries(Object.entries(doc.keys).slice(1)) }),
    },
  },
  optional: {
    type: optional(counter()),
    operations: { add: (n, id) => (n ?? 0) + id, clear: () => undefined },
  },
  union: {
    type: union({ count: counter(), label: register("") }),
    operations: {
      count: ({ kind, value }, id) => ({ kind: "count", value: (kind === "count" ? value : 0) + id }),
      label: (_, id) => ({ kind: "label", value: `${id}` }),
    },
  },
  graph: {
    type: graph(),
    operations: {
      link: using(fc.tuple(few, few), (g, [x, y]) => g.addVertex(x).addVertex(y).addEdge(x, y)),
      unlink: onOne(
        (g) => g.edges.keys(),
        (g, edge) => g.deleteEdge(...edge),
      ),
      delete: using(few, (g, x) => g.deleteVertex(x)),
    },
    invariant(g) {
      const incoming = idsOf(g).flatMap((to) => g.predecessors(to).map((from) => [from, to]));
      expect(incoming.sort()).toEqual([...g.edges.keys()]);
      return incoming.every(([from]) => g.vertices.has(from));
    },
  },
  tree: { type: tree(counter()), operations: TREE, invariant: isTree },
  "map of trees": {
    type: map(tree(counter())),
    operations: {
      ...Object.fromEntries(
        Object.entries(TREE).map(([name, { input, change }]) => [
          name,
          using(input, (m, ...rest) => m.update("k", (t) => change(t, ...rest))),
        ]),
      ),
      drop: (m) => m.delete("k"),
    },
    invariant: (m) => [...m.values()].every(isTree),
  },
  "additive canvas": { type: canvas({ width: 3, height: 3 }), operations: { stroke } },
  "average canvas": { type: canvas({ width: 3, height: 3, mix: "average" }), operations: { stroke } },
};

const keysOf = (table) => (shop) => shop.get(table).keys();
ORDER_INDEPENDENT.entities = {
  type: entities(
    { customers: counter(), orders: counter(), lines: counter() },
    { orders: ["customers"], lines: ["orders"] },
  ),
  operations: {
    customer: (shop) => shop.create("customers", 0)[1],
    order: onOne(keysOf("customers"), (shop, key) => shop.create("orders", 0, key)[1]),
    line: onOne(keysOf("orders"), (shop, key, m) => shop.update("lines", [key, m % 2], (n) => n + 1)),
    cancel: onOne(keysOf("orders"), (shop, key) => shop.delete("orders", key)),
    leave: onOne(keysOf("customers"), (shop, key) => shop.delete("customers", key)),
  },
  invariant: (shop) =>
    [...keysOf("orders")(shop)].every(([owner]) => shop.get("customers").has(owner)) &&
    [...keysOf("lines")(shop)].every(([owner]) => shop.get("orders").has(owner)),
};

function check(subject, count) {
  const report = checkConvergence({ ...subject, runs: runs(count).numRuns });
  expect(report.merges).toBeGreaterThan(0);
  return report;
}

test.each(Object.keys(ORDER_INDEPENDENT))("%s passes the kit, and is order-independent", (name) => {
  expect(check(ORDER_INDEPENDENT[name], 30).witness).toBeUndefined();
});

test.each(Object.keys(ORDER_DEPENDENT))("%s passes the kit", (name) => {
  check(ORDER_DEPENDENT[name], 30);
});

const itemIds = (l) => Array.from(l, ({ id }) => id);
const { move: _, ...UNMOVED } = LIST;

const SPECIFIED = {
  "list with no moves": {
    type: Items,
    operations: UNMOVED,
    relations: {
      ...sequenceRelations(itemIds),
      counts: { entries: (l) => Array.from(l, ({ id, n }) => [id, n]), values: counter() },
    },
  },
  "list in which only odd elements move": {
    type: Items,
    operations: {
      ...LIST,
      move: onOne(indexes, (l, i, m) => (l.get(i).id % 2 ? l.move(i, m % l.length) : l)),
    },
    relations: {
      members: { set: itemIds },
      order: { sequence: (l) => itemIds(l).filter((id) => id % 2 === 0) },
    },
  },
  // An edge that is deleted and added again is another edge, which only its tag shows.
  graph: {
    type: graph({ vertices: counter() }),
    operations: {
      vertex: (g, id) => g.addVertex(id),
      change: onOne(idsOf, (g, vertex, m) => g.addVertex(vertex, m)),
      link: onOne(idsOf, (g, from, m) => g.addEdge(from, idsOf(g)[m % g.vertices.size])),
      unlink: ORDER_DEPENDENT.graph.operations.unlink,
      delete: onOne(idsOf, (g, vertex) => g.deleteVertex(vertex)),
    },
    relations: {
      vertices: { entries: (g) => g, values: counter() },
      edges: {
        set: (g) =>
          [...g.edges.table.rows()].flatMap(([edge, incarnations]) =>
            dotsOf(incarnations).map((dot) => [...edge, dot]),
          ),
        within: ["vertices", "vertices", null],
      },
    },
  },
};

test.each(Object.keys(SPECIFIED))("a %s satisfies its relational specification", (name) => {
  check(SPECIFIED[name], 40);
});
