import fc from "fast-check";
import { counter } from "mrdt";
import { dotsOf } from "../../../src/type/incarnations.js";

/*
 * Operations and relations for `checkConvergence`. Relations see values alone, so where a type tells equal
 * elements apart, its operations make distinct ones from their `id`, or its relations read the tags.
 */

const index = fc.nat(20);

/** For any iterable of distinct elements, such as a queue or a list. `elements` may pick a part of each. */
export const sequenceRelations = (elements = (value) => value) => ({
  members: { set: elements },
  order: { sequence: elements, within: "members" },
});

/** `edges` gives pairs of vertices. */
export const graphRelations = (vertices, edges) => ({
  vertices: { set: vertices },
  edges: { set: edges, within: ["vertices", "vertices"] },
});

/** For a table whose rows start with a key and its dots: every add is a member of its own. */
export const dotRelations = (tableOf = (value) => value.table) => ({
  keys: {
    set: (value) =>
      [...tableOf(value).rows()].flatMap(([key, dots]) => dotsOf(dots).map((dot) => [key, dot])),
  },
});

/** One of `items`, whatever `n` is. */
export function pick(items, n) {
  const all = [...items];
  return all[n % all.length];
}

export const QUEUE = {
  operations: { push: (queue, id) => queue.push(id), pop: (queue) => queue.pop()[1] },
  relations: sequenceRelations(),
};

const characters = (id, count) =>
  String.fromCharCode(...[0, 1, 2].slice(0, count).map((i) => 0x4e00 + 3 * id + i));

export const TEXT = {
  operations: {
    insert: {
      input: fc.tuple(index, fc.integer({ min: 1, max: 3 })),
      change: (text, [at, count], id) => text.insert(at % (text.length + 1), characters(id, count)),
    },
    delete: {
      input: fc.tuple(index, fc.integer({ min: 1, max: 3 })),
      change(text, [n, count]) {
        const at = n % (text.length + 1);
        return text.delete(at, Math.min(count, text.length - at));
      },
    },
  },
  relations: sequenceRelations(),
};

/** Any member may come and go, so the members are told apart by their tags. */
export const TAGGED_SET = {
  operations: {
    add: { input: fc.nat(2), change: (set, member) => set.add(member) },
    delete: { input: fc.nat(2), change: (set, member) => set.delete(member) },
  },
  relations: dotRelations(),
};

/** No member is added twice, so the plain merge of sets is what a user sees. */
export const PLAIN_SET = {
  operations: {
    add: (set, id) => set.add(id),
    delete: { input: index, change: (set, n) => (set.size > 0 ? set.delete(pick(set, n)) : set) },
  },
  relations: { members: { set: (set) => set } },
};

/** For a map of counters in which any key may come and go. */
export const TAGGED_MAP = {
  operations: {
    add: { input: fc.nat(2), change: (map, key, id) => map.update(key, (n) => n + id) },
    delete: { input: fc.nat(2), change: (map, key) => map.delete(key) },
  },
  relations: dotRelations(),
};

/** For a map of counters. A key that several replicas create is never deleted, and no other is made twice. */
export const PLAIN_MAP = {
  operations: {
    create: (map, id) => map.set(id, id),
    share: { input: fc.constantFrom("a", "b"), change: (map, key, id) => map.update(key, (n) => n + id) },
    add: {
      input: index,
      change: (map, n, id) => (map.size > 0 ? map.update(pick(map.keys(), n), (count) => count + id) : map),
    },
    delete: {
      input: index,
      change(map, n) {
        const key = pick(map.keys(), n);
        return typeof key === "number" ? map.delete(key) : map;
      },
    },
  },
  relations: { entries: { entries: (map) => map, values: counter() } },
};

export const node = (value, left = null, right = null) => ({ value, left, right });

/** Changes the subtree that the bits of `route` lead to, or the empty one at which they leave the tree. */
function at(tree, route, change) {
  if (tree === null || route <= 1) return change(tree);
  const side = route % 2 ? "right" : "left";
  return { ...tree, [side]: at(tree[side], route >> 1, change) };
}

/** Operations on a binary tree, whose new nodes get the values that `valueFor` makes of their ids. */
export function treeOperations(valueFor = (id) => id) {
  const route = fc.integer({ min: 1, max: 15 });
  const on = (change) => ({
    input: route,
    change: (tree, bits, id) => at(tree, bits, (subtree) => change(subtree, valueFor(id), id)),
  });
  const insertions = {
    leaf: { input: route, change: (tree, bits, id) => at(tree, bits + 2 ** 20, () => node(valueFor(id))) },
    above: on((tree, value, id) => (id % 2 ? node(value, tree) : node(value, null, tree))),
  };
  return {
    ...insertions,
    twig: insertions.leaf,
    prune: on((tree) => tree && (tree.left ?? tree.right)),
    replace: on((tree, value) => tree && { ...tree, value }),
    mirror: on((tree) => tree && node(tree.value, tree.right, tree.left)),
    rotate: on((tree) =>
      tree?.left
        ? node(tree.left.value, tree.left.left, node(tree.value, tree.left.right, tree.right))
        : tree,
    ),
  };
}
