import {
  array,
  canvas,
  graph,
  json,
  list,
  type Mergeable,
  map,
  priorityQueue,
  queue,
  register,
  set,
  sortedSet,
  text,
  tree,
} from "mrdt";

/** How to insert into a type, and delete from it. A keyed type goes by `key`, and a sequence by `index`. */
export interface Collection<V> {
  readonly type: Mergeable<V>;
  /** `key` is new. `neighbour` is a key that is there, or else `key`. */
  insert(value: V, key: number, index: number, neighbour: number): V;
  delete(value: V, key: number, index: number): V;
  size(value: V): number;
}

const SIDE = 1_024;
/** Keys are below this, so that each is a pixel of the canvas. */
export const KEY_LIMIT: number = SIDE * SIDE;

const define = <V>(
  type: Mergeable<V>,
  operations: Omit<Collection<NoInfer<V>>, "type">,
): Collection<unknown> => ({
  type,
  ...operations,
});
const size = (value: { readonly size: number }): number => value.size;
const length = (value: { readonly length: number }): number => value.length;

export const COLLECTIONS: Readonly<Record<string, Collection<unknown>>> = {
  set: define(set<number>(), { insert: (v, key) => v.add(key), delete: (v, key) => v.delete(key), size }),
  sortedSet: define(sortedSet<number>(), {
    insert: (v, key) => v.add(key),
    delete: (v, key) => v.delete(key),
    size,
  }),
  map: define(map(register(0)), {
    insert: (v, key, index) => v.set(key, index),
    delete: (v, key) => v.delete(key),
    size,
  }),
  queue: define(queue<number>(), { insert: (v, key) => v.push(key), delete: (v) => v.pop()[1], size }),
  priorityQueue: define(priorityQueue<number>(), {
    insert: (v, key, index) => v.push(index, key),
    delete: (v) => v.pop()[1],
    size,
  }),
  list: define(list(register(0)), {
    insert: (v, key, index) => v.insert(index, key),
    delete: (v, _key, index) => v.delete(index),
    size: length,
  }),
  text: define(text(), {
    insert: (v, key, index) => v.insert(index, (key % 36).toString(36)),
    delete: (v, _key, index) => v.delete(index, 1),
    size: length,
  }),
  array: define(array(register(0)), {
    insert: (v, key, index) => v.toSpliced(index, 0, key),
    delete: (v, _key, index) => v.toSpliced(index, 1),
    size: length,
  }),
  json: define(json<readonly number[]>([]), {
    insert: (v, key, index) => v.toSpliced(index, 0, key),
    delete: (v, _key, index) => v.toSpliced(index, 1),
    size: length,
  }),
  graph: define(graph(), {
    insert: (v, key, _index, neighbour) => v.addVertex(key).addEdge(key, neighbour),
    delete: (v, key) => v.deleteVertex(key),
    size: (v) => v.vertices.size,
  }),
  tree: define(tree(register(0)), {
    insert(v, key) {
      const folder = `folder-${key % 100}`;
      return (v.has(folder) ? v : v.add(folder, null, 0)).add(String(key), folder, key);
    },
    delete: (v, key) => v.delete(String(key)),
    size: (v) => v.size - v.children(null).length,
  }),
  canvas: define(canvas({ width: SIDE, height: SIDE }), {
    insert: (v, key) => v.set(key % SIDE, Math.floor(key / SIDE), "#000000"),
    delete: (v, key) => v.set(key % SIDE, Math.floor(key / SIDE), "#ffffff"),
    size: (v) => [...v].reduce((pixels, [, , side]) => pixels + side * side, 0),
  }),
};
