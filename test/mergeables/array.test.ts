import fc from "fast-check";
import { array, counter, record, register, text, tuple } from "mrdt";
import { expect, test } from "vitest";
import { codeOf, failure, merged, pair, range, runs } from "../support/index.js";

const merge = (type, ...arrays) => merged(type, ...arrays.map((items) => () => items));
const mergeStates = (type, ...arrays) =>
  type.read(type.merge(...arrays.map((items) => type.write(items, [], ""))));

test("Figure 11 of the vml paper: both scripts apply, and two substitutions merge as the item type", async () => {
  expect(await merge(array(counter()), [1, 2, 30], [1, 2, 34], [7, 1, 2, 35])).toEqual([7, 1, 2, 39]);
  expect(await merge(array(), ["a", "b", "c"], ["a", "c"], ["c", "a", "b", "s"])).toEqual(["c", "a", "s"]);
});

test("a delete wins over a substitution, and equal changes to a counter both count", async () => {
  expect(await merge(array(counter()), [1, 5, 9], [1, 6], [1, 6, 9])).toEqual([1, 7]);
  expect(await merge(array(), ["a", "b"], ["a"], ["a", "B"])).toEqual(["a"]);
});

test("changed items are recognised by what they kept, and merge field by field", async () => {
  const type = array(tuple(register(""), counter(), register(null)));
  const when = new Date(0);
  const result = await merge(
    type,
    [
      ["milk", 1, null],
      ["eggs", 12, null],
    ],
    [
      ["milk", 1, null],
      ["eggs", 13, when],
    ],
    [
      ["eggs", 18, null],
      ["candy", 1, null],
    ],
  );
  expect(result).toEqual([
    ["eggs", 19, when],
    ["candy", 1, null],
  ]);
});

test("insertions on one side and deletions on the other merge as the naive model says", () => {
  fc.assert(
    fc.property(fc.nat(12), fc.array(fc.nat()), fc.array(fc.nat(12)), (length, inserts, deletes) => {
      const base = range(length);
      const ours = inserts.reduce(
        (items, at, i) => items.toSpliced(at % (items.length + 1), 0, `new ${i}`),
        base,
      );
      const isKept = (item) => !deletes.includes(item);
      expect(mergeStates(array(), base, ours, base.filter(isKept))).toEqual(ours.filter(isKept));
    }),
    runs(100),
  );
});

test("against an unchanged side, any script gives the changed side, duplicates included", () => {
  const items = fc.array(fc.oneof(fc.nat(3), fc.record({ id: fc.nat(2), n: fc.nat(2) })));
  fc.assert(
    fc.property(items, items, (base, side) => {
      expect([mergeStates(array(), base, side, base), mergeStates(array(), base, base, side)]).toEqual([
        side,
        side,
      ]);
    }),
    runs(100),
  );
});

test("a script too long for the exact diff still merges by item", () => {
  const base = range(6000);
  const result = mergeStates(
    array(),
    base,
    base.filter((n) => n % 2),
    base.filter((n) => n % 3),
  );
  expect(result).toEqual(base.filter((n) => n % 2 && n % 3));
});

test("a counter that merges have taken beyond the safe range does not block the next merge", () => {
  expect(array(counter()).merge([2 ** 54], [1], [2])).toEqual([2]);
});

test("bad items and item types are refused", async () => {
  const { a } = await pair(array(record({ n: counter() })));
  expect((await failure(() => a.update(() => [{ n: 1 }, { n: "2" }]))).path).toEqual([1, "n"]);
  expect(await codeOf(() => a.update(() => "no"))).toBe("INVALID_VALUE");
  expect(await codeOf(() => array(record({ note: text() })))).toBe("INVALID_TYPE");
});
