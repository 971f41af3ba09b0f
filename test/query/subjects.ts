import fc from "fast-check";
import * as m from "mrdt";
import { pick, QUEUE, TAGGED_MAP, TAGGED_SET, TEXT, treeOperations } from "../testing/convergence/specs.js";

/*
 * Every built-in type with a random edit: `(value, random) => value`. The values come from tiny ranges, so that
 * edits often cancel out, and equal values arise with different stamps, tags and ids.
 */

const oneOf =
  (...edits) =>
  (value, r) =>
    edits[r(edits.length)](value, r);

/** The operations of the convergence kit, with ids that repeat. */
const fromKit = (operations) =>
  oneOf(
    ...Object.values(operations).map((operation) => {
      if (!operation.input) return (value, r) => operation(value, r(2));
      const inputs = fc.sample(operation.input, { seed: 1, numRuns: 40 });
      return (value, r) => operation.change(value, inputs[r(inputs.length)], r(2));
    }),
  );

/** Changes one of the keys, if there is any. */
const some = (keysOf, change) => (value, r) => {
  const key = pick(keysOf(value), r(60));
  return key === undefined ? value : change(value, key, r);
};

const positions = ({ length }) => Array(length).keys();
const nodeIds = (tree) => Array.from(tree, ([id]) => id);
const Item = m.record({ name: m.register(0), n: m.counter() });
const item = (r) => ({ name: r(2), n: r(2) });
const editItem = (old, r) => (r(2) ? { ...old, name: r(3) } : { ...old, n: old.n + r(3) - 1 });

const editArray = oneOf(
  (items, r) => items.toSpliced(r(items.length + 1), 0, item(r)),
  (items, r) => [...items, item(r)],
  some(positions, (items, i) => items.toSpliced(i, 1)),
  some(positions, (items, i, r) => items.with(i, editItem(items[i], r))),
  some(positions, (items, i, r) => items.toSpliced(i, 1).toSpliced(r(items.length), 0, items[i])),
);

const editList = oneOf(
  (list, r) => list.insert(r(list.length + 1), item(r)),
  (list, r) => list.push(item(r), item(r)),
  some(positions, (list, i) => list.delete(i)),
  some(positions, (list, i, r) => list.update(i, (old) => editItem(old, r))),
  some(positions, (list, i, r) => list.move(i, r(list.length))),
);

const addNode = (tree, r) => {
  const id = `n${r(6)}`;
  return tree.has(id) ? tree : tree.add(id, pick([null, ...nodeIds(tree)], r(60)), r(2), 0);
};
const editTree = oneOf(
  addNode,
  addNode,
  some(nodeIds, (tree, id) => tree.delete(id)),
  some(nodeIds, (tree, id, r) => tree.update(id, (n) => n + r(3) - 1)),
  some(nodeIds, (tree, id, r) => tree.move(id, pick([null, ...nodeIds(tree.delete(id))], r(60)))),
);

const editText = fromKit(TEXT.operations);
const keysIn = (table) => (shop) => shop.get(table).keys();
const anyJson = (r) => [null, 1, "x", [], [r(2)], {}, { k: r(2) }][r(7)];

export const SUBJECTS = {
  counter: [m.counter(), (n, r) => n + (r(5) - 2) / 10],
  quantity: [m.quantity(), (_, r) => r(3)],
  register: [m.register(0), (_, r) => [0, -0, NaN, undefined, { a: 1 }, "x".repeat(2000)][r(6)]],
  flag: [m.flag(), (_, r) => r(2) === 0],
  multiValue: [m.multiValue(), (_, r) => (r(4) ? [r(2)] : [])],
  claim: [
    m.claim(),
    oneOf(
      (c, r) => c.setIfEmpty(r(2)),
      (c, r) => c.set(r(2)),
      (c) => c.clear(),
    ),
  ],
  record: [Item, editItem],
  tuple: [m.tuple(m.flag(), m.text()), ([on, text], r) => (r(2) ? [!on, text] : [on, editText(text, r)])],
  optional: [m.optional(Item), (old, r) => (r(3) ? editItem(old ?? Item.empty, r) : undefined)],
  "optional of a register": [m.optional(m.register(0)), (_, r) => [undefined, 0, 1][r(3)]],
  union: [
    m.union({ count: m.counter(), item: Item }),
    (old, r) =>
      r(2)
        ? { kind: "count", value: r(3) }
        : { kind: "item", value: editItem(old.kind === "item" ? old.value : Item.empty, r) },
  ],
  map: [m.map(m.counter()), oneOf(fromKit(TAGGED_MAP.operations), (map, r) => map.delete(0).set(0, r(2)))],
  "map of lists": [
    m.map(m.list(Item)),
    (map, r) => (r(4) ? map.update(r(2), (list) => editList(list, r)) : map.delete(r(2))),
  ],
  defaultMap: [
    m.defaultMap(Item),
    (map, r) => (r(4) ? map.update(r(2), (old) => editItem(old, r)) : map.delete(r(2))),
  ],
  set: [m.set(), fromKit(TAGGED_SET.operations)],
  sortedSet: [m.sortedSet(), fromKit(TAGGED_SET.operations)],
  queue: [m.queue(), fromKit(QUEUE.operations)],
  priorityQueue: [m.priorityQueue(), (queue, r) => (r(2) ? queue.push(r(2), r(2)) : queue.pop()[1])],
  text: [m.text(), editText],
  list: [m.list(Item), editList],
  array: [m.array(Item), editArray],
  json: [
    m.json({ items: [] }),
    oneOf(
      (doc, r) => ({ ...doc, items: editArray(doc.items, r) }),
      (doc, r) => ({ ...doc, [`k${r(2)}`]: anyJson(r) }),
      ({ k0: _, ...doc }) => doc,
    ),
  ],
  tree: [m.tree(m.counter()), editTree],
  graph: [
    m.graph(),
    oneOf(
      (graph, r) => ((x, y) => graph.addVertex(x).addVertex(y).addEdge(x, y, r(2)))(r(3), r(3)),
      some(
        (graph) => graph.edges.keys(),
        (graph, [x, y]) => graph.deleteEdge(x, y),
      ),
      (graph, r) => graph.deleteVertex(r(3)),
    ),
  ],
  entities: [
    m.entities(
      { owners: m.counter(), pets: m.counter(), toys: m.flag() },
      { pets: ["owners"], toys: ["pets"] },
    ),
    oneOf(
      (shop, r) => shop.set("owners", r(2), r(2)),
      some(keysIn("owners"), (shop, key, r) => shop.set("pets", [key, r(2)], r(2))),
      some(keysIn("pets"), (shop, key) => shop.set("toys", [key], true)),
      some(keysIn("owners"), (shop, key) => shop.delete("owners", key)),
    ),
  ],
  canvas: [
    m.canvas({ width: 3, height: 2 }),
    (canvas, r) => canvas.line(r(3), r(2), 2, 1, ["#ffffff", "#c80000", "#001400"][r(3)]),
  ],
  binaryTree: [m.binaryTree(), fromKit(treeOperations())],
  relational: [
    m.relational({
      name: "playlist",
      empty: [],
      relations: { songs: { sequence: (songs) => songs } },
      build: ({ songs }) => songs,
    }),
    editArray,
  ],
  mergeable: [
    m.mergeable({ name: "sum", empty: [0], merge: ([base], [ours], [theirs]) => [ours + theirs - base] }),
    ([n], r) => [n + r(3) - 1],
  ],
};

/** All that a user can see of a value, as plain data. */
export function contentOf(value) {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(contentOf);
  if (value.peek && value.entries) return [...value.entries()];
  if (value.toJSON) return contentOf(value.toJSON());
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, contentOf(part)]));
}
