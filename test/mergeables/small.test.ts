import { inspect } from "node:util";
import fc from "fast-check";
import {
  claim,
  counter,
  defaultMap,
  flag,
  list,
  map,
  multiValue,
  optional,
  priorityQueue,
  quantity,
  queue,
  record,
  register,
  set,
  sortedSet,
  union,
} from "mrdt";
import { describe, expect, test } from "vitest";
import { firstDifference } from "../../src/type/diff.js";
import { newStamp } from "../../src/type/stamp.js";
import { codeOf, failure, merged, pair, plain, runs } from "../support/index.js";

const to = (value) => () => value;
const stored = (type, view) => type.read(type.write(view, type.initial, newStamp()));

/** The value after each of two replicas has made its edits apart, all of the first one's first. */
async function apart(type, start, ours, theirs) {
  const { a, b } = await pair(type, start);
  for (const change of ours) await a.update(change);
  for (const change of theirs) await b.update(change);
  await a.sync(b);
  return a.value;
}

async function refusal(type, view) {
  const { a } = await pair(record({ field: type }));
  const { code, path } = await failure(() => a.update(() => ({ field: view })));
  expect(code).toBe("INVALID_VALUE");
  return path.slice(1);
}

test("a set taken through the three levels of Example 7 reads {1}, {0,1}, {1}", async () => {
  const [add, rem] = [(n) => (s) => s.add(n), (n) => (s) => s.delete(n)];
  const { a } = await pair(set());
  const replicas = [a, await a.fork("c"), await a.fork("d"), await a.fork("e")];
  const reads = [];
  for (const level of [
    [add(1), rem(1)],
    [add(1), rem(1), rem(1), add(0)],
    [add(1), rem(1), rem(0), rem(0)],
  ]) {
    for (const [i, change] of level.entries()) await replicas[i].update(change);
    await a.sync(...replicas.slice(1));
    reads.push([...a.value]);
  }
  expect(reads).toEqual([[1], [0, 1], [1]]);
});

test("of two changes to a quantity the greater wins, and a lone decrease stays", async () => {
  expect(await merged(quantity(), to(12), to(13), to(18))).toBe(18);
  expect(await merged(quantity(), to(12), to(6), to(4))).toBe(6);
  expect(await merged(quantity(), to(12), to(6), to(12))).toBe(6);
  expect(await refusal(quantity(), NaN)).toEqual([]);
});

test("a flag is disabled only as far as it was seen enabled", async () => {
  expect(await apart(flag(), to(true), [to(false), to(true)], [to(false)])).toBe(true);
  expect(await apart(flag(), to(false), [to(true)], [to(true), to(false)])).toBe(true);
  expect(await apart(flag(), to(true), [to(false)], [to(true)])).toBe(false);
  expect(await refusal(flag(), 1)).toEqual([]);
});

test("a multi-value register shows concurrent writes until one replaces them", async () => {
  const { a, b } = await pair(multiValue(), to(["start"]));
  const c = await a.fork("c");
  await a.update(to(["a"]));
  await b.update(to([{ b: new Date(0) }]));
  await c.update(to(["a"]));
  await a.pull(b);
  expect(a.value).toEqual([{ b: new Date(0) }, "a"]);
  await b.pull(a);
  expect(await a.update((values) => [...values])).toBe(b.head);
  await b.pull(c);
  expect(b.value).toEqual(["a", { b: new Date(0) }]);
  await a.update(to(["resolved"]));
  await a.pull(c);
  expect(a.value).toEqual(["resolved", "a"]);
  expect([await refusal(multiValue(), "x"), await refusal(multiValue(), [Symbol()])]).toEqual([[], [0]]);
});

describe("claim", () => {
  const take = (name) => (seat) => seat.setIfEmpty(name);
  test.each([
    ["the earlier claim wins", undefined, [take("a")], [take("b")], "a"],
    ["a set wins over an earlier claim", undefined, [take("a")], [(seat) => seat.set("b")], "b"],
    ["and over a later one", undefined, [(seat) => seat.set("a")], [take("b")], "a"],
    ["a claim on what is taken does nothing", take("x"), [take("a")], [take("b")], "x"],
    [
      "what is cleared can be claimed again",
      take("x"),
      [(seat) => seat.clear(), take("a")],
      [take("b")],
      "a",
    ],
    ["also within one update", take("x"), [(seat) => seat.clear().setIfEmpty("a")], [], "a"],
  ])("%s", async (_, start, ours, theirs, expected) => {
    expect((await apart(claim(), start, ours, theirs)).value).toBe(expected);
  });

  test("prints, and refuses what is not its own", async () => {
    const { empty } = claim();
    expect([inspect(empty), inspect(empty.set("a")), plain([empty, empty.set(0)])]).toEqual([
      "Claim()",
      "Claim('a')",
      [null, 0],
    ]);
    expect([await refusal(claim(), "a"), await refusal(claim(), empty.set({ f: String }))]).toEqual([
      [],
      ["f"],
    ]);
  });
});

describe("optional", () => {
  test.each([
    ["changes merge", 5, [6], [7], 8],
    ["values made apart merge", undefined, [1], [2], 3],
    ["clearing wins over a change", 5, [undefined], [7], undefined],
    ["but not over a new value", 5, [undefined, 1], [undefined], 1],
    ["the empty value is a value", undefined, [0], [], 0],
  ])("%s", async (_, start, ours, theirs, expected) => {
    expect(await apart(optional(counter()), to(start), ours.map(to), theirs.map(to))).toBe(expected);
  });

  test("paths lead through it", async () => {
    const type = optional(record({ n: counter() }));
    const before = type.write({ n: 1 }, null, newStamp());
    expect(firstDifference(type, before, type.write({ n: 2 }, before, newStamp()))).toEqual(["n"]);
    expect([type.child(before, "n").state, type.child(null, "n")]).toEqual([1, undefined]);
    expect(await refusal(type, { n: "1" })).toEqual(["n"]);
  });
});

describe("union", () => {
  const Shape = union({ dot: counter(), box: record({ w: counter(), h: counter() }), label: register("") });
  const [dot, box, label] = [
    (value) => ({ kind: "dot", value }),
    (w, h) => ({ kind: "box", value: { w, h } }),
    (value) => ({ kind: "label", value }),
  ];
  test.each([
    ["changes within a variant merge", box(1, 1), [box(2, 1)], [box(1, 3)], box(2, 3)],
    ["also within the initial one", dot(0), [dot(1)], [dot(1)], dot(2)],
    ["a switch wins over a later change", box(1, 1), [label("x")], [box(2, 2)], label("x")],
    ["also over the first change to the initial one", dot(0), [label("x")], [dot(1)], label("x")],
    ["the later switch wins", box(1, 1), [label("x")], [dot(0)], dot(0)],
    ["switches to one variant merge", label("x"), [box(1, 0)], [box(0, 2)], box(1, 2)],
    ["a variant that is entered again starts anew", box(1, 1), [dot(1), box(5, 5)], [box(2, 2)], box(5, 5)],
  ])("%s", async (_, start, ours, theirs, expected) => {
    expect(await apart(Shape, to(start), ours.map(to), theirs.map(to))).toEqual(expected);
  });

  test("starts as its initial variant, and names its parts", () => {
    expect([Shape.empty, union({ a: counter(), b: flag() }, "b").empty]).toEqual([
      dot(0),
      { kind: "b", value: false },
    ]);
    const before = Shape.write(box(1, 1), [], newStamp());
    const paths = [box(1, 2), dot(1)].map((view) =>
      firstDifference(Shape, before, Shape.write(view, before, newStamp())),
    );
    expect(paths).toEqual([["value", "h"], ["kind"]]);
  });

  test("refuses bad values and definitions", async () => {
    expect(await refusal(Shape, { kind: "constructor", value: 1 })).toEqual(["kind"]);
    expect(await refusal(Shape, box(1, "1"))).toEqual(["value", "h"]);
    expect(await refusal(Shape, { ...dot(1), extra: 1 })).toEqual([]);
    for (const call of [
      () => union({}),
      () => union({ a: 1 }),
      () => union({ a: flag() }, "b"),
      () => union([]),
    ])
      expect(await codeOf(call)).toBe("INVALID_TYPE");
  });
});

describe("defaultMap", () => {
  const Cart = defaultMap(counter());
  const add = (key, n) => (cart) => cart.update(key, (count) => count + n);

  test("reads missing entries as empty, and stores none that is", async () => {
    const cart = await merged(Cart, add("eggs", 2), (c) => add("milk", 1)(c).set("tea", 0), add("eggs", -2));
    expect([cart.get("eggs"), cart.get(["a", 1]), plain(cart)]).toEqual([0, 0, { milk: 1 }]);
    expect([...(await merged(Cart, undefined, add("k", 1), add("k", -1)))]).toEqual([]);
  });

  test("lists no entry that is back to empty, even before the commit", () => {
    const cart = stored(Cart, Cart.empty.set("a", 1).set("b", 2)).set("a", 0).set("c", 0);
    expect([cart.size, cart.has("a"), [...cart.keys()], [...cart.values()]]).toEqual([1, false, ["b"], [2]]);
  });

  test("a reset keeps what was added concurrently", async () => {
    expect(plain(await merged(Cart, add("eggs", 6), (cart) => cart.delete("eggs"), add("eggs", 2)))).toEqual({
      eggs: 2,
    });
    const push = (item) => (m) => m.update("k", (l) => l.push(item));
    expect(
      plain(await merged(defaultMap(list(register(""))), push("old"), (m) => m.delete("k"), push("new"))),
    ).toEqual({ k: ["new"] });
  });

  test("is not a map", async () => {
    expect([
      await refusal(Cart, map(counter()).empty),
      await refusal(Cart, Cart.empty.set("k", "1")),
    ]).toEqual([[], ["k"]]);
  });
});

describe("priorityQueue", () => {
  test("agrees with a stably sorted array", () => {
    const type = priorityQueue();
    fc.assert(
      fc.property(
        fc.array(fc.option(fc.integer({ min: -3, max: 3 })), { maxLength: 150, size: "max" }),
        (steps) => {
          let [heap, model] = [type.empty, []];
          for (const [i, priority] of steps.entries()) {
            if (priority === null) {
              const [item, rest] = heap.pop();
              expect(item).toBe(model.shift()?.[1]);
              heap = stored(type, rest);
            } else {
              heap = heap.push(i, priority);
              model = [...model, [priority, i]].sort((x, y) => x[0] - y[0]);
            }
          }
          expect([[...heap.entries()], heap.size, heap.peek()]).toEqual([model, model.length, model[0]?.[1]]);
        },
      ),
      runs(30),
    );
  });

  test("keeps what was pushed apart, and nothing that was popped", async () => {
    const heap = await merged(
      priorityQueue(),
      (q) => q.push("x", 5).push("y", 7),
      (q) => q.pop()[1].push("a", 9),
      (q) => q.pop()[1].push("b", 1),
    );
    expect([plain(heap), inspect(heap)]).toEqual([
      ["b", "y", "a"],
      "PriorityQueue(3) { 1 => 'b', 7 => 'y', 9 => 'a' }",
    ]);
  });

  test("refuses bad priorities, and the other kind of queue", async () => {
    for (const priority of [undefined, NaN, {}])
      expect(await codeOf(() => priorityQueue().empty.push("x", priority))).toBe("INVALID_VALUE");
    expect([
      await refusal(priorityQueue(), queue().empty),
      await refusal(queue(), priorityQueue().empty),
    ]).toEqual([[], []]);
  });
});

describe("sortedSet", () => {
  test("agrees with a sorted array", () => {
    const [type, number] = [sortedSet(), fc.integer({ min: -99, max: 99 })];
    fc.assert(
      fc.property(
        fc.array(number, { maxLength: 150, size: "max" }),
        fc.array(number),
        number,
        number,
        (adds, deletes, from, to) => {
          const value = deletes.reduce(
            (s, n) => s.delete(n),
            stored(
              type,
              adds.reduce((s, n) => s.add(n), type.empty),
            ),
          );
          const model = [...new Set(adds)].filter((n) => !deletes.includes(n)).sort((x, y) => x - y);
          expect([
            [...value],
            [...value.range(from, to)],
            value.at(from),
            value.rank(to),
            value.has(to),
          ]).toEqual([
            model,
            model.filter((n) => n >= from && n < to),
            model.at(from),
            model.filter((n) => n < to).length,
            model.includes(to),
          ]);
        },
      ),
      runs(50),
    );
  });

  test("lets an add win, prints, and takes only keys", async () => {
    const value = await merged(
      sortedSet(),
      (s) => s.add("b").add(0),
      (s) => s.delete("b").add([1]),
      (s) => s.add("b").delete(-0),
    );
    expect(inspect(value)).toBe("SortedSet(2) { 'b', [ 1 ] }");
    expect(await codeOf(() => value.add({}))).toBe("INVALID_VALUE");
    expect(await refusal(sortedSet(), set().empty.add(null))).toEqual([]);
  });
});

test("a register that holds -0 can be set to 0", async () => {
  const { a } = await pair(register(1), to(-0));
  await a.update(to(0));
  expect(a.value).toBe(0);
});
