import { binaryTree, counter, mergeable, register } from "mrdt";
import { defineType } from "mrdt/type";
import { expect, test } from "vitest";
import { specificationsOf } from "../../../src/testing/convergence/relational.js";
import { caught } from "./caught.js";
import { graphRelations, node, sequenceRelations, treeOperations } from "./specs.js";

const plain = (merge = () => null) => mergeable({ name: "plain", empty: [], merge });
const same = (value) => value;

/** What the relations say of base, ours, theirs and a result. */
function verdict(relations, ...values) {
  const type = plain();
  const [specification] = specificationsOf(type, relations);
  return specification(values.map((value) => type.write(value, type.initial))) ?? "fine";
}

test.each([
  ["ab", "abc", "bd", "bcd", /fine/],
  ["ab", "abc", "bd", "bdc", /fine/],
  ["ab", "abc", "bd", "bc", /lacks the string "d"/],
  ["ab", "abc", "bd", "abcd", /should not have the string "a"/],
  ["ab", "abc", "bd", "bcdz", /should not have the string "z"/],
  ["ab", "abc", "bd", "bcdd", /too many of the string "d"/],
  ["ab", "abc", "bd", "cbd", /"b" should come before the string "c"/],
  ["abc", "bac", "abcd", "abcd", /"b" should come before the string "a"/],
  ["abcz", "bacz", "acbz", "cbaz", /fine/],
  ["abcz", "bacz", "acbz", "cbza", /"a" should come before the string "z"/],
  ["aa", "a", "a", "a", /fine/],
  ["aa", "a", "a", "", /fine/],
  ["aa", "a", "a", "aa", /too many/],
  ["a", "aa", "aa", "aa", /too few/],
])("a sequence from %s, %s and %s to %j: %s", (base, ours, theirs, merged, expected) => {
  expect(verdict({ it: { sequence: same } }, base, ours, theirs, merged)).toMatch(expected);
});

test("a confined relation loses what its confines lose, and nothing else", () => {
  const relations = graphRelations(
    ([vertices]) => vertices,
    ([, ...edges]) => edges.map((edge) => [...edge]),
  );
  const sides = [["abc"], ["ab"], ["abc", "ab", "ac"]];
  expect(verdict(relations, ...sides, ["ab", "ab"])).toBe("fine");
  expect(verdict(relations, ...sides, ["ab"])).toMatch(/"edges", the result lacks \["a","b"\]/);
  expect(() => verdict(relations, ...sides, ["ab", "ab", "ac"])).toThrow(/not within/);
});

test("entries merge as their type, whichever side wrote last", () => {
  const of = (values, ...objects) => verdict({ it: { entries: Object.entries, values } }, ...objects);
  expect(of(counter(), { a: 1 }, { a: 2, b: 1 }, { a: 2, b: 1 }, { a: 3, b: 2 })).toBe("fine");
  expect(of(counter(), { a: 1 }, { a: 2 }, { a: 2 }, { a: 2 })).toMatch(/"a" should be 3/);
  expect([1, 2, 3].map((a) => of(register(0), { a: 1 }, { a: 2 }, { a: 3 }, { a }) === "fine")).toEqual([
    false,
    true,
    true,
  ]);
});

test("a node keeps its ancestors and their labels", () => {
  const [a, b, c] = [..."abc"].map((value) => node.bind(null, value));
  const of = (...trees) => verdict({ it: { tree: same, labels: ["left", "right"] } }, ...trees);
  expect(of(a(), a(b()), a(c()), a(b(null, c())))).toBe("fine");
  expect(of(a(), a(b()), a(c()), a(b(), c()))).toMatch(/"c" should be under "left" of the string "a"/);
  expect(of(a(b()), a(null, b()), a(b(c())), a(b(c())))).toMatch(/"b" should be under "right"/);
});

test.each([
  ["drops elements", (base, ours, theirs) => [...ours, ...theirs.filter((x) => !base.includes(x)).slice(1)]],
  ["puts new elements first", (base, ours, theirs) => [...theirs.filter((x) => !base.includes(x)), ...ours]],
])("the kit holds a merge that %s to the relations", (_, merge) => {
  const { check, steps } = caught({
    type: plain(merge),
    operations: { push: (list, id) => [...list, id] },
    relations: sequenceRelations(),
  });
  expect(check).toBe("specification");
  expect(steps).toBeLessThanOrEqual(4);
});

test("a derived type is held to its own relations unasked", () => {
  const type = defineType({ ...binaryTree(), builtIn: true, merge: (_base, ours) => ours });
  expect(caught({ type, operations: treeOperations() }).message).toMatch(/specification.*"nodes"/);
});
