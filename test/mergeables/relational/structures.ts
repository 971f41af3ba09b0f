import { counter, register, relational } from "mrdt";

/* Ordinary structures, each made mergeable in a few lines. */

/** Two stacks, with nothing public but its operations. */
export class Fifo {
  #front;
  #back;

  constructor(front = [], back = []) {
    [this.#front, this.#back] = front.length > 0 ? [front, back] : [back.toReversed(), []];
  }

  push = (item) => new Fifo(this.#front, [item, ...this.#back]);
  pop = () => new Fifo(this.#front.slice(1), this.#back);

  *[Symbol.iterator]() {
    yield* this.#front;
    yield* this.#back.toReversed();
  }
}

export const Queue = relational({
  name: "queue",
  empty: new Fifo(),
  relations: { items: { sequence: (queue) => queue } },
  build: ({ items }) => new Fifo(items),
});

export const PlainSet = relational({
  name: "set",
  empty: new Set(),
  relations: { members: { set: (set) => set } },
  build: ({ members }) => new Set(members),
});

/** A map from each vertex to the set of its successors. */
export const Graph = relational({
  name: "graph",
  empty: new Map(),
  relations: {
    vertices: { set: (graph) => graph.keys() },
    edges: {
      set: (graph) => [...graph].flatMap(([from, targets]) => [...targets].map((to) => [from, to])),
      within: ["vertices", "vertices"],
    },
  },
  build: ({ vertices, edges }) =>
    new Map(vertices.map((v) => [v, new Set(edges.filter(([from]) => from === v).map(([, to]) => to))])),
});

export class Node {
  constructor(value, left = null, right = null) {
    Object.assign(this, { value, left, right });
  }
}

const toNode = (node) => node && new Node(node.value, toNode(node.left), toNode(node.right));

/** As in the Quark paper, a node is known by its value. */
export const Tree = relational({
  name: "tree",
  empty: null,
  relations: {
    members: { set: valuesOf },
    shape: { tree: (root) => root, labels: ["left", "right"], within: "members" },
  },
  build: ({ shape }) => toNode(shape),
});

export function valuesOf(node) {
  return node ? [...valuesOf(node.left), node.value, ...valuesOf(node.right)] : [];
}

/** A type whose value is its one relation. */
export const only = (kind, settings = {}, others = {}) =>
  relational({
    name: kind,
    empty: [],
    relations: { ...others, it: { [kind]: (value) => value, ...settings } },
    build: ({ it }) => it,
  });

export const Sequence = only("sequence");
export const OrderedSet = only("sequence", { within: "members" }, { members: { set: (list) => list } });
export const Bag = only("bag");
export const Forest = only("forest");

export const Pair = relational({
  name: "pair",
  empty: [0, 0],
  relations: { parts: { entries: (pair) => pair.entries(), values: counter() } },
  build: ({ parts }) => parts.map(([, count]) => count),
});

export const Dictionary = only("entries", { values: register("") });
