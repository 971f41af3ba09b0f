import { binaryTree, counter, relational } from "mrdt";
import { expect, test } from "vitest";
import { merged, pair, range, node as run } from "../../support/index.js";
import { node } from "../../testing/convergence/specs.js";
import * as S from "./structures.js";

/** The merge of three values, each written over the base. */
const merge = (type, ...values) => merged(type, ...values.map((value) => () => value));
const letters = async (type, ...words) => (await merge(type, ...words.map((word) => [...word]))).join("");

test.each([
  ["both pop one item", "12", "2", "2", "2"],
  ["each pushes", "1", "12", "13", "123"],
  ["one pops, and the other pops and pushes", "1", "", "2", "2"],
  ["both add one member", "ac", "abc", "abc", "abc"],
  ["an insertion outlives its neighbours", "abcd", "abxcd", "ad", "axd"],
  ["each moves another item", "abcde", "bacde", "abced", "baced"],
  ["a move leaves the other's insertions where they are", "abcd", "bcda", "abxcyd", "bxcyda"],
  ["a removal beats a move", "abc", "bca", "bc", "bc"],
  ["moves close a cycle", "abc", "bac", "acb", "acb"],
  ["both add two members, in opposite orders", "", "xy", "yx", "xy"],
])("an order within a set: %s", async (_, base, ours, theirs, expected) => {
  expect(await letters(S.OrderedSet, base, ours, theirs)).toBe(expected);
  expect(await letters(S.OrderedSet, base, theirs, ours)).toBe(expected);
});

test.each([
  ["aab", "ab", "aaba", "aba"],
  ["aa", "a", "a", "a"],
  ["a", "aa", "aa", "aaa"],
  ["aba", "a", "ba", "a"],
  ["abab", "bab", "aba", "ba"],
  ["xaxaxay", "zaxaaw", "xaxbaxay", "zaxbaaw"],
])(
  "equal elements of a sequence are told apart: %s, %s and %s give %s",
  async (base, ours, theirs, expected) => {
    expect(await letters(S.Sequence, base, ours, theirs)).toBe(expected);
  },
);

test("a bag counts equal elements", async () => {
  expect(await letters(S.Bag, "aab", "abc", "abcc")).toBe("abccc");
});

test("an item that is popped and pushed again is a new item", async () => {
  const { a, b } = await pair(S.Queue, (queue) => queue.push("job"));
  await a.update((queue) => queue.pop());
  await b.update((queue) => queue.push("job"));
  await b.update((queue) => queue.pop());
  await a.sync(b);
  expect(a.value).toBeInstanceOf(S.Fifo);
  expect([...a.value]).toEqual(["job"]);
});

test("ties go to the earlier edit, or by compare", async () => {
  expect(await letters(S.Sequence, "a", "azx", "aby")).toBe("azxby");
  const descending = S.only("sequence", { compare: (a, b) => b - a });
  expect(await letters(descending, "9", "9741", "9852")).toBe("9875421");
});

test("elements are compared by content", async () => {
  const [base, ours, theirs] = [[{ x: 1, y: 2n }], [{ y: 2n, x: 1 }, NaN], [{ x: 1, y: 2n }, NaN, "NaN"]];
  expect(await merge(S.PlainSet, base, ours, theirs)).toEqual(new Set([NaN, "NaN", { x: 1, y: 2n }]));
});

test("no edge outlives its vertex", async () => {
  const graph = (lists) => new Map(Object.entries(lists).map(([from, targets]) => [from, new Set(targets)]));
  const [base, ours, theirs] = [{ a: "", b: "" }, { a: "" }, { a: "bc", b: "a", c: "a" }].map(graph);
  expect(await merge(S.Graph, base, ours, theirs)).toEqual(graph({ a: "c", c: "a" }));
});

test("confinement cascades, whatever the relations are called", async () => {
  const Shop = relational({
    name: "shop",
    empty: { __: [], $orders: [], customers: [] },
    relations: {
      __: { entries: (shop) => shop.__, values: counter(), within: "$orders" },
      $orders: { set: (shop) => shop.$orders, within: ["customers", null] },
      customers: { set: (shop) => shop.customers },
    },
    build: (shop) => shop,
  });
  const shop = (customers, $orders) => ({ customers, $orders, __: $orders.map((order) => [order, 1]) });
  const ordered = shop(
    ["x", "y"],
    [
      ["x", 1],
      ["y", 2],
    ],
  );
  expect(await merge(Shop, shop(["x", "y"], []), shop(["y"], []), ordered)).toEqual(shop(["y"], [["y", 2]]));
});

test("entries merge as their type, from its empty value if they are new", async () => {
  expect(await merge(S.Pair, [1, 2], [3, 4], [5, 6])).toEqual([7, 8]);
  expect(await merge(S.Pair, [0, 0], [3, 0], [5, 6])).toEqual([8, 6]);
  const counts = [
    { kept: 1, gone: 1 },
    { kept: 2, new: 5 },
    { kept: 2, gone: 9, new: 1 },
  ].map(Object.entries);
  const Counts = S.only("entries", { values: counter() });
  expect(Object.fromEntries(await merge(Counts, ...counts))).toEqual({ kept: 3, new: 6 });
});

const [a, b, c, d, e] = [..."abcde"].map((value) => node.bind(null, value));

test.each([
  ["two nodes want one place, as in Quark's Fig. 13", b(a()), b(a(), d()), b(a(), e()), b(a(), e(d()))],
  ["each fills another place", b(), b(a()), b(null, c()), b(a(), c())],
  ["a node outlives its parent", a(b()), a(), a(b(null, c())), a(c())],
  ["two orphans share a place", a(null, b()), a(), a(null, b(c(), d())), a(null, d(c()))],
  ["each puts a node above the same one", a(), b(null, a()), c(null, a()), c(null, b(null, a()))],
  ["a moved node takes its new child along", a(b()), a(null, b()), a(b(c())), a(null, b(c()))],
  ["a node is replaced below a new one", c(a(), b()), e(a(), b()), d(c(a(), b())), d(e(a(), b()))],
  ["each plants a root", null, a(), b(), b(a())],
])("a binary tree: %s", async (_, base, ours, theirs, expected) => {
  for (const type of [binaryTree(), S.Tree]) {
    expect(await merge(type, base, ours, theirs)).toEqual(expected);
    expect(await merge(type, base, theirs, ours)).toEqual(expected);
  }
});

test("of two moves that would make a cycle, one is kept", async () => {
  const result = await merge(binaryTree(), a(b(), c()), a(null, c(b())), a(b(null, c())));
  expect([a(null, c(b())), a(b(null, c()))]).toContainEqual(result);
});

test("a value that both sides add is two nodes, unless the tree is within a set", async () => {
  expect(await merge(binaryTree(), a(), a(a()), a(null, a()))).toEqual(a(a(), a()));
  expect(await merge(binaryTree(), a(), a(b()), a(b()))).toEqual(a(b(b())));
  const tree = await merge(S.Tree, a(), a(b()), a(b()));
  expect(tree).toStrictEqual(new S.Node("a", new S.Node("b")));
});

test("a forest keeps ancestors, and any number of children", async () => {
  const n = (value, ...children) => ({ value, children });
  const result = await merge(S.Forest, [n(1, n(2))], [n(1, n(5), n(3))], [n(4), n(1, n(2, n(6)))]);
  expect(result).toEqual([n(1, n(3), n(5), n(6)), n(4)]);
});

test("a tree may be deeper than the call stack", async () => {
  const vine = (leaf) => range(12_000).reduce((below, i) => node(i, null, below), leaf);
  const type = binaryTree();
  const base = type.write(vine(null), type.initial, "00000000001-aaaaaaaa");
  const [ours, theirs] = [a(), b()].map((leaf, i) =>
    type.write(vine(leaf), base, `0000000000${i + 2}-aaaaaaaa`),
  );
  let tree = type.read(type.merge(base, ours, theirs));
  for (const _ of range(12_000)) tree = tree.right;
  expect(tree).toEqual(b(a()));
});

test("the work of a merge is close to linear in the length", () => {
  const { stdout, stderr } = run("test/mergeables/relational/work.mjs");
  expect(stderr).toBe("");
  const work = JSON.parse(stdout);
  expect(Object.keys(work)).toHaveLength(4);
  for (const [name, [small, large]] of Object.entries(work)) {
    // From 1,250 elements to 5,000, linear work grows 4 times, n log n 4.8 times, and quadratic 16 times.
    expect(large / small, name).toBeGreaterThan(3);
    expect(large / small, name).toBeLessThan(5.5);
  }
});
