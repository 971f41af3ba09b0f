/*
 * Every built-in type with a random edit, `(value, random) => value`. Some edits are large, so that values take several
 * chunks, and some copy a part, so that they share chunks. `m` is the package, which may be an earlier release.
 */

const range = (length) => Array.from({ length }, (_, i) => i);
const pick = (items, r) => items[r(items.length)];
const oneOf =
  (...edits) =>
  (value, r) =>
    pick(edits, r)(value, r);
const many = (edit, most) => (value, r) => range(r(4) ? 1 + r(3) : r(most)).reduce((v) => edit(v, r), value);
/** Changes one of the keys, if there is any. */
const some = (keysOf, change) => (value, r) => {
  const keys = [...keysOf(value)];
  return keys.length > 0 ? change(value, pick(keys, r), r) : value;
};
const positions = ({ length }) => range(length);

const datum = (r) =>
  pick(
    [
      0,
      -0,
      r(99),
      NaN,
      undefined,
      2n ** 70n,
      new Date(r(9)),
      Uint8Array.of(r(3)),
      { $a: [r(3)] },
      "x".repeat(1100),
    ],
    r,
  );
const key = (r) => pick([r(200), `k${r(200)}`, [r(3), "a"], r(3)], r);
const count = (n, r) =>
  Math.abs(n) > 2 ** 52 ? r(3) : r(30) ? n + r(9) / 2 - 2 : (2 ** 53 - 1) * (r(2) || -1);
const item = (r) => ({ name: r(3), n: r(3) });
const editItem = (old, r) => (r(2) ? { ...old, name: r(9) } : { ...old, n: old.n + r(3) - 1 });

function editText(text, r) {
  const border = (at) => (/[\udc00-\udfff]/.test(text.slice(at, at + 1)) ? at + 1 : at);
  const from = border(r(text.length + 1));
  const to = border(Math.min(text.length, from + pick([0, 0, 1, 5, r(900)], r)));
  return text.splice(from, to - from, pick(["", "a", "b😀", "word ", "né😀".repeat(r(8) ? 2 : 300)], r));
}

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

const editMap = (edit, keyOf = key) =>
  oneOf(
    (map, r) => map.update(keyOf(r), (value) => edit(value, r)),
    (map, r) => map.update(keyOf(r), (value) => edit(value, r)),
    (map, r) => map.delete(keyOf(r)),
    some(
      (map) => map.keys(),
      (map, from, r) => (typeof map.get(from) === "number" ? map : map.set(keyOf(r), map.get(from))),
    ),
  );

const nodeIds = (tree) => Array.from(tree, ([id]) => id);
function addNode(tree, r) {
  const id = `n${r(r(2) ? 8 : 150)}`;
  return tree.has(id) ? tree : tree.add(id, r(2) ? null : pick([null, ...nodeIds(tree)], r), r(2), 0);
}
const editTree = oneOf(
  addNode,
  addNode,
  addNode,
  some(nodeIds, (tree, id) => tree.delete(id)),
  some(nodeIds, (tree, id, r) => tree.update(id, (n) => n + r(3) - 1)),
  some(nodeIds, (tree, id, r) => tree.move(id, pick([null, ...nodeIds(tree.delete(id))], r), 0)),
);

function editBinary(tree, r) {
  if (tree === null) return { value: r(9), left: null, right: null };
  const side = pick(["left", "right"], r);
  if (r(8)) return { ...tree, [side]: editBinary(tree[side], r) };
  return r(2) ? tree[side] : { value: r(9), left: tree.right, right: tree.left };
}

const keysIn = (table) => (shop) => shop.get(table).keys();
const anyJson = (r) => pick([null, -0, "x", "y".repeat(1100), [], [r(2)], {}, { k: r(2) }], r);
const edit = (name, change) => (doc, r) => ({ ...doc, [name]: change(doc[name], r) });
/** A peer may have put any JSON there. */
const itemsIn = (doc) =>
  Array.isArray(doc?.items) ? doc.items.filter((each) => Number.isFinite(each?.n)) : [];
const few = (r) => r(3);

export function subjectsOf(m) {
  const Item = m.record({ name: m.register(0), n: m.counter() });
  const editSet = (member) => many((set, r) => (r(3) ? set.add(member(r)) : set.delete(member(r))), 200);
  return {
    counter: [m.counter(), count],
    quantity: [m.quantity(), (_, r) => r(9)],
    register: [m.register(0), (_, r) => datum(r)],
    flag: [m.flag(), (on) => !on],
    multiValue: [m.multiValue(), (_, r) => range(r(3)).map(() => datum(r))],
    claim: [
      m.claim(),
      oneOf(
        (c, r) => c.setIfEmpty(r(9)),
        (c, r) => c.set(datum(r)),
        (c) => c.clear(),
      ),
    ],
    record: [Item, editItem],
    tuple: [m.tuple(m.flag(), m.text()), ([on, text], r) => (r(2) ? [!on, text] : [on, editText(text, r)])],
    optional: [m.optional(Item), (old, r) => (r(3) ? editItem(old ?? Item.empty, r) : undefined)],
    union: [
      m.union({ count: m.counter(), items: m.list(Item) }),
      (old, r) =>
        r(2)
          ? { kind: "count", value: r(9) }
          : { kind: "items", value: editList(old.kind === "items" ? old.value : m.list(Item).empty, r) },
    ],
    map: [m.map(m.counter()), many(editMap(count), 400)],
    "map of lists": [m.map(m.list(Item)), many(editMap(many(editList, 60), few), 4)],
    "map of maps of texts": [m.map(m.map(m.text())), many(editMap(many(editMap(editText, few), 6), few), 4)],
    defaultMap: [m.defaultMap(Item), many(editMap(editItem), 200)],
    set: [m.set(), editSet((r) => (r(9) ? r(200) : datum(r)))],
    sortedSet: [m.sortedSet(), editSet(key)],
    queue: [m.queue(), many((queue, r) => (r(3) ? queue.push(r(9) ? r(9) : datum(r)) : queue.pop()[1]), 200)],
    priorityQueue: [
      m.priorityQueue(),
      many((queue, r) => (r(3) ? queue.push(r(9), key(r)) : queue.pop()[1]), 200),
    ],
    text: [m.text(), many(editText, 60)],
    list: [m.list(Item), many(editList, 100)],
    array: [m.array(Item), many(editArray, 60)],
    json: [
      m.json({ items: [] }),
      oneOf(
        (doc, r) => ({ ...doc, items: many(editArray, 40)(itemsIn(doc), r) }),
        many((doc, r) => ({ ...doc, [`k${r(r(2) ? 3 : 60)}`]: anyJson(r) }), 40),
        (doc) => ({ ...doc, k0: doc?.items ?? null }),
        (doc) => Object.fromEntries(Object.entries({ ...doc }).filter(([name]) => name !== "k1")),
      ),
    ],
    tree: [m.tree(m.counter()), many(editTree, 100)],
    graph: [
      m.graph(),
      many(
        oneOf(
          (graph, r) => ((x, y) => graph.addVertex(x).addVertex(y).addEdge(x, y, r(2)))(r(12), r(12)),
          (graph, r) => ((x, y) => graph.addVertex(x).addVertex(y).addEdge(x, y))(r(3), r(3)),
          some(
            (graph) => graph.edges.keys(),
            (graph, [x, y]) => graph.deleteEdge(x, y),
          ),
          (graph, r) => graph.deleteVertex(r(20)),
        ),
        100,
      ),
    ],
    entities: [
      m.entities(
        { owners: m.counter(), pets: m.counter(), toys: m.flag() },
        { pets: ["owners"], toys: ["pets", "owners"] },
      ),
      many(
        oneOf(
          (shop, r) => shop.set("owners", r(6), r(2)),
          some(keysIn("owners"), (shop, owner, r) => shop.set("pets", [owner, r(9)], r(2))),
          some(keysIn("pets"), (shop, pet, r) =>
            shop.set("toys", [pet, pick([...shop.get("owners").keys()], r)], true),
          ),
          (shop, r) => shop.delete("owners", r(12)),
        ),
        100,
      ),
    ],
    canvas: [
      m.canvas({ width: 27, height: 20 }),
      many(
        (canvas, r) => canvas.line(r(30), r(20), r(30), r(20), pick(["#ffffff", "#c80000", "#001400"], r)),
        9,
      ),
    ],
    binaryTree: [m.binaryTree(), many(editBinary, 40)],
    relational: [
      m.relational({
        name: "playlist",
        empty: { songs: [], order: [], log: [], plays: [] },
        relations: {
          songs: { set: ({ songs }) => songs },
          order: { sequence: ({ order }) => order, within: "songs" },
          log: { bag: ({ log }) => log },
          plays: { entries: ({ plays }) => plays, values: m.counter() },
        },
        build: (parts) => parts,
      }),
      many(
        oneOf(
          (doc, r) =>
            ((song) => ({
              ...doc,
              songs: [...doc.songs, song],
              order: [song, ...doc.order.filter((other) => other !== song)],
            }))(r(40)),
          (doc) => ({
            ...doc,
            songs: doc.songs.filter((song) => song !== doc.order[0]),
            order: doc.order.slice(1),
          }),
          edit("log", (log, r) => [...log.slice(r(2)), r(3)]),
          edit("plays", (plays, r) => [...new Map(plays).set(r(9), r(9))]),
        ),
        60,
      ),
    ],
    mergeable: [
      m.mergeable({
        name: "greatest",
        empty: 0,
        merge: (_, ours, theirs) => (typeof ours === "number" && ours > 50 ? ours : theirs),
      }),
      (_, r) => datum(r),
    ],
  };
}

/** Three replicas that edit, undo, redo, restore old values and pull from each other. */
export async function randomHistory(store, edit, r, steps) {
  const replicas = [await store.replica("a"), await store.replica("b"), await store.replica("c")];
  const values = [];
  for (let step = 0; step < steps; step++) {
    const [replica, other] = [pick(replicas, r), pick(replicas, r)];
    const idempotencyKey = r(8) ? undefined : `key ${r(4)}`;
    const move = r(12);
    try {
      if (move < 4) await replica.pull(other);
      else if (move === 4) await (r(3) ? replica.undo() : replica.redo());
      else if (move === 5 && values.length > 0) await replica.update(() => pick(values, r));
      else await replica.update((value) => edit(value, r), idempotencyKey ? { idempotencyKey } : {});
    } catch (error) {
      // Some edits cannot be taken back, and a counter that a merge took out of range cannot be copied.
      if (error.code !== "NOT_REVERTIBLE" && !error.message.includes("a finite number within")) throw error;
    }
    values.push(replica.value);
  }
  return replicas;
}
