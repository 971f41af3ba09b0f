import { binaryTree, counter, map, record, relational } from "mrdt";
import { expect, test } from "vitest";
import { describedType } from "../../../mergeables/described.js";
import { describedRelational } from "../../../mergeables/relational/described.js";
import { counts, failure, fsck, open, pair, range, tempPath } from "../../support/index.js";
import { node } from "../../testing/convergence/specs.js";
import * as S from "./structures.js";

const same = (value) => value;
const GOOD = { name: "list", empty: [], relations: { it: { sequence: same } }, build: ({ it }) => it };
const withIt = (it, others) => ({ relations: { it, ...others } });

test.each([
  [{ name: "" }, /needs a name/],
  [{ build: undefined }, /needs a build function/],
  [{ merge: same }, /no option "merge"/],
  [{ relations: {} }, /at least one relation/],
  [withIt(same), /"it" needs an object with exactly one of/],
  [withIt({ set: same, sequence: same }), /exactly one of/],
  [withIt({ set: [] }), /a function for set/],
  [withIt({ set: same, values: counter() }), /no setting "values"/],
  [withIt({ sequence: same, compare: "asc" }), /a function for compare/],
  [withIt({ entries: same }), /must be a mergeable type/],
  [withIt({ entries: same, values: counter }), /Call it/],
  [withIt({ tree: () => null }), /for labels/],
  [withIt({ tree: () => null, labels: ["left", "left"] }), /for labels/],
  [withIt({ tree: () => null, labels: ["value"] }), /for labels/],
  [withIt({ set: same, within: [null] }), /for within/],
  [withIt({ set: same, within: counter() }), /for within/],
  [withIt({ set: same, within: "toString" }), /within "toString", which is not defined/],
  [withIt({ set: same, within: "it" }), /in a circle: "it", "it"/],
  [withIt({ set: same, within: ["b"] }, { b: { set: same, within: "it" } }), /circle: "b", "it", "b"/],
  [{ empty: [1] }, /not empty: its relation "it" has 1/],
  [{ empty: [["a", 1]], ...withIt({ entries: same, values: counter() }) }, /not empty/],
  [{ empty: 5 }, /do not work on the empty value.*iterable/],
  [{ build: () => {} }, /returned nothing/],
  [{ build: () => [0] }, /does not give the empty value back/],
])("an ill-formed specification is refused when it is defined: %#", async (change, message) => {
  const error = await failure(() => relational({ ...GOOD, ...change }));
  expect(error.code).toBe("INVALID_TYPE");
  expect(error.message).toMatch(message);
});

const loop = node(1);
loop.left = node(2, loop);

test.each([
  [S.Sequence, [1, new Map()], ["it", 1], /plain data/],
  [S.Graph, null, ["vertices"], /could not be taken of null/],
  [S.Graph, new Map([[1, new Set([2])]]), ["edges"], /\[1,2\] is not within \["vertices","vertices"\]/],
  [
    S.Dictionary,
    [
      [1, "a"],
      [1, "b"],
    ],
    ["it"],
    /two entries have the key 1/,
  ],
  [S.OrderedSet, [1, 2, 1], ["it"], /1 is there twice. To allow equal elements, leave out within/],
  [S.Dictionary, ["ab"], ["it", 0], /an entry/],
  [S.Pair, [1, "2"], ["parts", 1], /finite number/],
  [S.Forest, [{ value: 1 }], ["it"], /iterable/],
  [S.Forest, [1], ["it"], /a node with a value/],
  [binaryTree(), loop, ["nodes"], /its own descendant/],
  [binaryTree(), node(1, { ...node(2), colour: "red" }), ["nodes"], /exactly value, left and right/],
  [binaryTree(), undefined, ["nodes"], /exactly value, left and right/],
])("a value that does not fit is refused, with its path: %#", async (type, value, path, message) => {
  const replica = await (await open(record({ field: type }))).replica("a");
  const { head } = replica;
  const error = await failure(() => replica.update(() => ({ field: value })));
  expect(error).toMatchObject({ code: "INVALID_VALUE", path: ["field", ...path] });
  expect(error.message).toMatch(message);
  expect(replica.head).toBe(head);
});

test("what build refuses is never committed, by an edit or by a merge", async () => {
  const cause = new Error("full");
  const build = ({ it }) => {
    if (it.length > 1) throw cause;
    return it;
  };
  const { a, b } = await pair(map(relational({ ...GOOD, build })));
  const edit = await failure(() => a.update((lists) => lists.set("k", [1, 2])));
  expect(edit).toMatchObject({ code: "INVALID_VALUE", path: ["k"], cause });
  await a.update((lists) => lists.set("k", [1]));
  await b.update((lists) => lists.set("k", [2]));
  expect(await failure(() => a.pull(b))).toMatchObject({ code: "MERGE_FAILED", path: ["k"], cause });
  expect(a.value.get("k")).toEqual([1]);
});

test.each([
  [S.Sequence, []],
  [S.Sequence, { it: [["a"]] }],
  [
    S.Sequence,
    {
      it: [
        ["a", "", 0],
        ["a", "", 0],
      ],
    },
  ],
  [S.Forest, { it: [["a", "", 0, 1]] }],
  [
    binaryTree(),
    {
      nodes: [
        ["a", "", 0, 0, 0],
        ["b", "", 0, 0, 0],
      ],
    },
  ],
  [
    binaryTree(),
    {
      nodes: [
        ["a", "", 0, 0, 0],
        ["b", "", 0, 1, 2],
      ],
    },
  ],
])("a malformed state is damage: %#", async (type, state) => {
  expect((await failure(() => type.read(state))).code).toBe("DAMAGED");
});

const described = (type) => describedRelational(JSON.parse(JSON.stringify(type.description)), describedType);

test("a description gives a type that describes itself the same", () => {
  for (const type of [S.Queue, S.Graph, S.Tree, S.Bag, S.Forest, S.Pair, S.Dictionary]) {
    expect(described(type).description).toEqual(type.description);
    expect(described(type).initial).toEqual(type.initial);
  }
});

/** Two replicas on disk that have each pushed an item, opened again without the application's code. */
async function reopened(type, make) {
  const dir = tempPath();
  const { store, a, b } = await pair(type, () => make([1]), { dir, durable: false });
  await a.update(() => make([1, 2]));
  await b.update(() => make([1, 3]));
  const both = await a.fork("both");
  await both.pull(b);
  const { digest } = both;
  await store.close();
  fsck(dir);
  const bare = await open(described(type), { dir, durable: false });
  return { digest, a: await bare.replica("a"), b: await bare.replica("b") };
}

test("a program without the application's code reads the relations, and merges them the same", async () => {
  const { digest, a, b } = await reopened(S.Queue, (items) => new S.Fifo(items));
  await a.pull(b);
  expect(a.value).toEqual({ items: [1, 2, 3] });
  expect(a.digest).toBe(digest);
});

test("without the application's code, a tie that compare decides is not guessed", async () => {
  const { a, b } = await reopened(S.only("sequence", { compare: (x, y) => y - x }), same);
  expect(await failure(() => a.pull(b))).toMatchObject({ code: "MERGE_FAILED", path: ["it"] });
  expect(a.value).toEqual({ it: [1, 2] });
});

test("a small edit of a long sequence writes a few objects", async () => {
  const { store, a } = await pair(S.Sequence, () => range(5000), { dir: tempPath() });
  const { written } = counts(store);
  await a.update((list) => list.toSpliced(2500, 1, -1));
  expect(written).toBeGreaterThan(30);
  expect(counts(store).written - written).toBeLessThanOrEqual(10);
});
