import { inspect } from "node:util";
import fc from "fast-check";
import { counter, entities, graph, openStore, record, register } from "mrdt";
import { expect, test } from "vitest";
import { newStamp } from "../../src/type/stamp.js";
import {
  codeOf,
  counts,
  failure,
  merged,
  pair,
  plain,
  range,
  runs,
  tempPath,
  useClock,
} from "../support/index.js";

const Shop = entities(
  { customers: register(""), products: register(""), orders: record({ total: counter() }), lines: counter() },
  { orders: ["customers"], lines: ["orders", "products"] },
);
const stock = (shop) =>
  shop.set("customers", "ada", "Ada").set("customers", "bo", "Bo").set("products", "tea", "Tea");
const order = (customer) => (shop) => {
  const [key, next] = shop.create("orders", { total: 3 }, customer);
  return next.set("lines", [key, "tea"], 1);
};
const sizes = (shop) => Object.fromEntries(Array.from(shop, ([name, table]) => [name, table.size]));

test("deleting a customer while another replica adds that customer's order leaves no order", async () => {
  const edits = [(shop) => shop.delete("customers", "ada"), (shop) => order("bo")(order("ada")(shop))];
  const { initial } = Shop;
  const base = Shop.write(stock(Shop.empty), initial, newStamp());
  const sides = edits.map((edit) => Shop.write(edit(Shop.read(base)), base, newStamp()));
  const results = [
    await merged(Shop, stock, ...edits),
    Shop.read(Shop.merge(base, ...sides)),
    Shop.read(Shop.merge(base, ...sides.toReversed())),
  ];
  for (const shop of results) {
    expect(sizes(shop)).toEqual({ customers: 1, products: 1, orders: 1, lines: 1 });
    expect([
      shop.ownedBy("orders", "ada"),
      shop.ownedBy("orders", "bo").length,
      shop.ownedBy("lines", "tea", 1).length,
    ]).toEqual([[], 1, 1]);
  }
});

test("any owner takes an entity with it, and nothing is left behind", async () => {
  const shop = await merged(Shop, stock, (s) => s.delete("products", "tea"), order("ada"));
  expect(sizes(shop)).toEqual({ customers: 2, products: 0, orders: 1, lines: 0 });
  const { a } = await pair(Shop, stock);
  const { digest } = a;
  await a.update((s) => order("eve")(s.set("customers", "eve", "Eve")));
  await a.update((s) => s.delete("customers", "eve"));
  expect(a.digest).toBe(digest);
});

test("entities created apart are distinct, and those under one key merge", async () => {
  const start = (shop) => stock(shop).set("orders", ["ada", 1], { total: 0 });
  const edit = (shop) =>
    shop.create("customers", "New")[1].update("lines", [["ada", 1], "tea"], (n) => n + 1);
  const shop = await merged(Shop, start, edit, edit);
  expect([shop.get("customers").size, plain(shop).lines]).toEqual([4, [[[["ada", 1], "tea"], 2]]]);
});

test("bad entities and schemas are refused", async () => {
  const shop = stock(Shop.empty);
  for (const key of [["eve", 1], "ada", []])
    expect(await codeOf(() => shop.set("orders", key, { total: 0 }))).toBe("INVALID_VALUE");
  for (const call of [
    () => shop.get("constructor"),
    () => shop.create("orders", { total: 0 }),
    () => shop.ownedBy("orders", "ada", 1),
  ])
    expect(await codeOf(call)).toBe("INVALID_ARGUMENT");
  const tables = { a: counter(), b: counter() };
  for (const owners of [{ a: ["a"] }, { a: ["b"], b: ["a"] }, { a: ["c"] }, { c: [] }, { a: "b" }, null])
    expect(await codeOf(() => entities(tables, owners))).toBe("INVALID_TYPE");

  const { a } = await pair(entities(tables, { b: ["a"] }));
  expect(await codeOf(() => a.update(() => entities(tables).empty.set("b", "orphan", 1)))).toBe(
    "INVALID_VALUE",
  );
  expect((await failure(() => a.update((e) => e.set("a", "k", "1")))).path).toEqual(["a", "k"]);
});

test("a graph agrees with sets of vertices and edges", () => {
  const type = graph();
  const steps = fc.array(fc.tuple(fc.nat(7), fc.nat(5), fc.nat(5)), { maxLength: 60, size: "max" });
  fc.assert(
    fc.property(steps, (list) => {
      let [value, state, edges] = [type.empty, type.initial, []];
      const vertices = new Set();
      for (const [kind, x, y] of list) {
        const others = edges.filter(([from, to]) => from !== x || to !== y);
        if (kind === 0) {
          state = type.write(value, state, newStamp());
          value = type.read(state);
        } else if (kind === 1) {
          [value, edges] = [value.deleteVertex(x), edges.filter((edge) => !edge.includes(x))];
          vertices.delete(x);
        } else if (kind === 2) [value, edges] = [value.deleteEdge(x, y), others];
        else {
          [value, edges] = [value.addVertex(x).addVertex(y).addEdge(x, y), [...others, [x, y]].sort()];
          vertices.add(x).add(y);
        }
      }
      expect([[...value.vertices.keys()], [...value.edges.keys()]]).toEqual([[...vertices].sort(), edges]);
      for (const v of range(6)) {
        expect(value.successors(v)).toEqual(edges.filter(([from]) => from === v).map(([, to]) => to));
        expect(value.predecessors(v)).toEqual(edges.filter(([, to]) => to === v).map(([from]) => from));
      }
    }),
    runs(40),
  );
});

test("no edge outlives its vertex, and values merge as their types", async () => {
  const Roads = graph({ edges: counter() });
  const result = await merged(
    Roads,
    (g) => g.addVertex("a", "A").addVertex("b").addVertex("c").addEdge("a", "b", 1),
    (g) => g.deleteVertex("c").addEdge("a", "b", 2).addVertex("a"),
    (g) => g.addEdge("a", "c").addEdge("c", "b").addEdge("a", "b", 3),
  );
  expect(plain(result)).toEqual({
    vertices: [
      ["a", "A"],
      ["b", null],
    ],
    edges: [[["a", "b"], 4]],
  });
  expect(inspect(result, { depth: 3 })).toMatch(
    /^Graph {\s+vertices: Map\(2\) { 'a' => 'A', 'b' => null },\s+edges: Map\(1\)/,
  );
  expect(await codeOf(() => result.addEdge("a", "c"))).toBe("INVALID_VALUE");
  expect([
    await codeOf(() => graph({ edge: counter() })),
    await codeOf(() => graph({ edges: counter })),
  ]).toEqual(["INVALID_ARGUMENT", "INVALID_TYPE"]);
});

test("in a graph of 5,000 vertices, a merge that drops edges reads few objects", async () => {
  useClock(1);
  const [type, dir] = [graph(), tempPath()];
  const chain = (g) =>
    range(5000).reduce((next, i) => next.addVertex(i + 1).addEdge(i, i + 1), g.addVertex(0));
  const { store, a, b } = await pair(type, chain, { dir });
  await a.update((g) => g.deleteVertex(4000));
  await b.update((g) => g.addEdge(10, 4000));
  await store.close();
  const again = await openStore({ type, dir });
  const ours = await again.replica("a");
  await ours.pull(await again.replica("b"));
  expect([ours.value.successors(10), ours.value.edges.size]).toEqual([[11], 4998]);
  await again.close();
  expect(counts(again).read).toBeLessThanOrEqual(70);
});
