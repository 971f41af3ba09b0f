import { inspect } from "node:util";
import fc from "fast-check";
import { counter, list, map, openStore, record, register, relational, text } from "mrdt";
import { expect, test } from "vitest";
import { newStamp } from "../../src/type/stamp.js";
import { codeOf, counts, failure, merged, pair, range, runs, tempPath, useClock } from "../support/index.js";

const Words = list(register(""));
const words =
  (...items) =>
  (l) =>
    l.push(...items);
const commit = (type, view, previous = type.initial) => type.write(view, previous, newStamp());

const operations = fc.array(
  fc.tuple(fc.constantFrom("insert", "delete", "move", "set", "commit"), fc.nat(), fc.nat()),
  { maxLength: 25 },
);

/** Applies the operations to a stored list and to an array. Every value is distinct. */
function play(start, steps, name) {
  let [state, view] = [start, Words.read(start)];
  const model = [...view];
  const moved = new Set();
  for (const [n, [kind, x, y]] of steps.entries()) {
    const [i, j, fresh] = [x % model.length, y % model.length, `${name}${n}`];
    if (kind === "commit") {
      state = commit(Words, view, state);
      view = Words.read(state);
    } else if (kind === "insert" || model.length === 0) {
      const at = x % (model.length + 1);
      view = view.insert(at, fresh, `${fresh}b`);
      model.splice(at, 0, fresh, `${fresh}b`);
    } else if (kind === "delete") {
      view = view.delete(i);
      model.splice(i, 1);
    } else if (kind === "set") {
      model[i] += "!";
      view = view.set(i, model[i]);
    } else {
      moved.add(bare(model[i]));
      view = view.move(i, j);
      model.splice(j, 0, ...model.splice(i, 1));
    }
  }
  return { state: commit(Words, view, state), view, model, moved };
}

const bare = (word) => word.replace(/!+$/, "");
const startOf = (length) => commit(Words, Words.empty.push(...range(length).map((i) => `base${i}`)));
const lengths = fc.constantFrom(0, 3, 8, 300);

test("a list behaves as an array, before and after it is stored", () => {
  useClock(1);
  fc.assert(
    fc.property(lengths, operations, (length, steps) => {
      const { state, view, model } = play(startOf(length), steps, "a");
      expect([[...view], [...Words.read(state)], view.length]).toEqual([model, model, model.length]);
      expect([view.slice(1, -1), view.get(2)]).toEqual([model.slice(1, -1), model[2]]);
      expect(commit(Words, Words.read(state), state)).toBe(state);
    }),
    runs(50),
  );
});

test("a merge keeps one copy of what nobody deleted, its edits, and the order of what nobody moved", () => {
  useClock(2);
  fc.assert(
    fc.property(lengths, operations, operations, (length, left, right) => {
      const base = startOf(length);
      const sides = [play(base, left, "a"), play(base, right, "b")];
      const result = [...Words.read(Words.merge(base, sides[0].state, sides[1].state))];
      expect([...Words.read(Words.merge(base, sides[1].state, sides[0].state))]).toEqual(result);

      const [ours, theirs] = sides.map(({ model }) => new Set(model.map(bare)));
      const kept = [...new Set([...ours, ...theirs])].filter(
        (w) => !w.startsWith("base") || (ours.has(w) && theirs.has(w)),
      );
      expect(result.map(bare).sort()).toEqual(kept.sort());
      const edited = new Set(sides.flatMap(({ model }) => model.filter((w) => w.endsWith("!")).map(bare)));
      expect(result.filter((w) => w.endsWith("!") !== edited.has(bare(w)))).toEqual([]);
      const survivors = new Set(kept);
      for (const side of [ours, theirs]) {
        const stays = (w) => side.has(w) && survivors.has(w) && !sides.some(({ moved }) => moved.has(w));
        expect(result.map(bare).filter(stays)).toEqual([...side].filter(stays));
      }
    }),
    runs(80),
  );
});

test("case 2: two replicas create one key with a list, and both items stay", async () => {
  const push = (item) => (m) => m.update("todo", words(item));
  expect([...(await merged(map(Words), undefined, push("a"), push("b"))).get("todo")].sort()).toEqual([
    "a",
    "b",
  ]);
});

test("case 8: an item moved to two places and edited by a third is there once, with the edit", async () => {
  const { a, b } = await pair(Words, words("x", "p", "q", "r"));
  const c = await a.fork("c");
  await a.update((l) => l.move(0, 3));
  await b.update((l) => l.move(0, 1));
  await c.update((l) => l.set(0, "edited"));
  await a.sync(b, c);
  for (const replica of [a, b, c]) expect([...replica.value]).toEqual(["p", "edited", "q", "r"]);
});

test("a delete wins over a move and over an edit", async () => {
  const result = await merged(
    Words,
    words("x", "y", "z"),
    (l) => l.delete(0, 2),
    (l) => l.set(1, "Y").move(0, 2),
  );
  expect([...result]).toEqual(["z"]);
});

test("of two neighbours that change places, the one that was moved is the one that moved", async () => {
  const start = words("x", "y", "z");
  expect([
    ...(await merged(
      Words,
      start,
      (l) => l.move(0, 2),
      (l) => l.move(0, 1),
    )),
  ]).toEqual(["y", "x", "z"]);
  expect([
    ...(await merged(
      Words,
      start,
      (l) => l.move(0, 2),
      (l) => l.move(1, 0),
    )),
  ]).toEqual(["y", "z", "x"]);
});

test.each(["forwards", "backwards"])("runs inserted %s at one place stay whole", async (direction) => {
  const { a, b } = await pair(Words, words("<", ">"));
  for (const i of range(3)) {
    const [at, n] = direction === "forwards" ? [1 + i, i] : [1, 2 - i];
    await a.update((l) => l.insert(at, `a${n}`));
    await b.update((l) => l.insert(at, `b${n}`));
  }
  await a.sync(b);
  expect([...a.value].join("")).toBe("<b0b1b2a0a1a2>");
});

test.each([
  ["ba", "cab", "be", "cbe"],
  ["ab", "ba", "eb", "eb"],
  ["ba", "ab", "bae", "abe"],
  ["ba", "ab", "eba", "eab"],
  ["abc", "bac", "ca", "ca"],
  ["bax", "axbe", "axdb", "axdbe"],
])("where an earlier merge ordered elements otherwise than the base %s, %s and %s give %s", (...lists) => {
  const [base, ours, theirs, expected] = lists.map((letters) => [...letters].map((id) => [id, 0]));
  const type = list(counter());
  expect([type.merge(base, ours, theirs), type.merge(base, theirs, ours)]).toEqual([expected, expected]);
});

test("elements merge as their type", async () => {
  const Items = list(record({ count: counter(), note: text() }));
  const edit = (at, note) => (l) =>
    l.update(at, (item) => ({ count: item.count + 1, note: item.note.insert(0, note) }));
  const item = { count: 5, note: text().empty };
  const result = await merged(Items, words(item), edit(0, "a"), (l) => edit(1, "b")(l.insert(0, item)));
  expect(JSON.stringify(result)).toBe('[{"count":5,"note":""},{"count":7,"note":"ba"}]');
});

test("one value committed on two replicas merges to one copy", async () => {
  const Counts = list(counter());
  const value = Counts.empty.push(1, 2);
  expect([
    ...(await merged(
      Counts,
      undefined,
      () => value,
      () => value.insert(1, 9),
    )),
  ]).toEqual([1, 9, 2]);
});

test("an update that leaves the list as it was makes no commit", async () => {
  const { a } = await pair(Words, words("x", "y", "z"));
  const { head } = a;
  await a.update((l) => l.move(0, 2).move(2, 0).set(1, "y").push("w").delete(3));
  expect(a.head).toBe(head);
});

test("an old value can be restored", async () => {
  const { a } = await pair(Words, words("x", "y", "z"));
  const old = a.value;
  await a.update((l) => l.move(0, 2).delete(0).set(0, "Z"));
  await a.update(() => old);
  expect([...a.value]).toEqual(["x", "y", "z"]);
});

test("bad indexes and values are refused", async () => {
  const two = Words.empty.push("a", "b");
  const calls = [
    () => two.insert(3, ""),
    () => two.set(2, ""),
    () => two.delete(2),
    () => two.delete(1, 2),
    () => two.move(0, 2),
    () => two.move(-1, 0),
    () => two.update(0.5, String),
    () => Words.empty.delete(0),
  ];
  for (const call of calls) expect(await codeOf(call)).toBe("OUT_OF_RANGE");
  expect([two.get(2), two.get(-1), two.get(0.5)]).toEqual([undefined, undefined, undefined]);
  expect(await codeOf(() => two.update(0, "x"))).toBe("INVALID_ARGUMENT");
  expect(await codeOf(() => list(counter))).toBe("INVALID_TYPE");
  const { a } = await pair(record({ counts: list(counter()) }));
  expect((await failure(() => a.update((v) => ({ counts: v.counts.push(1, "2") })))).path).toEqual([
    "counts",
    1,
  ]);
  expect((await failure(() => a.update(() => ({ counts: [1] })))).path).toEqual(["counts"]);
});

test("a list prints, and names its parts", () => {
  const before = startOf(300);
  const after = commit(Words, Words.read(before).set(200, "x").push("y"), before);
  expect(Array.from(Words.diff(before, after), ({ key }) => key)).toEqual([200, 300]);
  expect(register("").read(Words.child(after, 200).state)).toBe("x");
  expect([Words.child(after, 301), Words.child(after, "0")]).toEqual([undefined, undefined]);
  expect(inspect(Words.empty.push("a", "b"))).toBe("List(2) { 'a', 'b' }");
});

test("in a list of 50,000, a read, an edit and a merge with moves touch few objects", async () => {
  useClock(3);
  const [type, dir] = [list(counter()), tempPath()];
  const { store, a, b } = await pair(type, words(...range(50_000)), { dir });
  const { written } = counts(store);
  await a.update((l) => l.move(10, 40_000));
  await b.update((l) => l.update(10, (n) => n + 0.5).insert(25_000, -1));
  expect(counts(store).written - written).toBeLessThanOrEqual(32);
  await store.close();

  const again = await openStore({ type, dir });
  const ours = await again.replica("a");
  expect(ours.value.get(30_000)).toBe(30_001);
  expect(counts(again).read).toBeLessThanOrEqual(12);
  await ours.pull(await again.replica("b"));
  expect([ours.value.get(24_999), ours.value.get(40_001)]).toEqual([-1, 10.5]);
  await again.close();
  expect(counts(again).read).toBeLessThanOrEqual(60);
});

test("a store that receives an insertion reads only the new element", async () => {
  const built = [];
  const Bag = relational({
    name: "bag",
    empty: [],
    relations: { items: { bag: (items) => items } },
    build: ({ items }) => built.push(items) && items,
  });
  const [{ a }, { b }] = [await pair(list(Bag), words([1], [2], [3])), await pair(list(Bag))];
  await b.pull(a);
  await a.update((bags) => bags.insert(0, [0]));
  built.length = 0;
  await b.pull(a);
  expect(built).toEqual([[0]]);
});
