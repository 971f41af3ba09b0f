import { rmSync } from "node:fs";
import { inspect } from "node:util";
import fc from "fast-check";
import { counter, map, mergeable, queue, record, register, set, text } from "mrdt";
import { describe, expect, test } from "vitest";
import { codeOf, merged, pair, plain, range, runs, tempPath, useClock } from "../support/index.js";

const same = (value) => value;

describe("register", () => {
  test("the later write wins, also if it restores the default", async () => {
    expect(await merged(register(""), same, ...["first", "second"].map((value) => () => value))).toBe(
      "second",
    );
    expect(await merged(register(""), ...["start", "first", ""].map((value) => () => value))).toBe("");
  });

  test("a write beats what it has seen, even from a clock that is behind", async () => {
    useClock(1, () => 4_000_000_000_000);
    const { a, b } = await pair(register(""));
    const c = await a.fork("c");
    await c.update(() => "rival");
    await a.update(() => "from the future");
    useClock(2);
    await b.pull(a);
    await b.update(() => "reply");
    await c.pull(b);
    expect(c.value).toBe("reply");
  });

  test("restoring an old map is a new write", async () => {
    const { store, a, b } = await pair(map(register("")), (m) => m.set("k", "old"));
    const old = store.at(a.head);
    await a.update((m) => m.set("k", "new"));
    await b.update((m) => m.set("k", "theirs"));
    await a.update(() => old);
    await a.sync(b);
    expect(a.value.get("k")).toBe("old");
  });
});

describe("map", () => {
  const Counts = map(counter());
  const add = (n) => (m) => m.update("k", (value) => value + n);

  test("agrees with a Map across commits", async () => {
    const change = fc.tuple(fc.nat(400), fc.option(fc.nat(9), { freq: 3 }));
    const commits = fc.array(fc.array(change, { maxLength: 300, size: "max" }), { maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(commits, fc.nat(400), fc.nat(400), async (batches, from, to) => {
        const { a } = await pair(Counts);
        const model = new Map();
        for (const batch of batches) {
          await a.update((m) =>
            batch.reduce((next, [k, v]) => (v === null ? next.delete(k) : next.set(k, v)), m),
          );
          for (const [k, v] of batch) v === null ? model.delete(k) : model.set(k, v);
        }
        const entries = [...model].sort(([x], [y]) => x - y);
        expect([a.value.size, [...a.value], a.value.get(from)]).toEqual([
          model.size,
          entries,
          model.get(from),
        ]);
        expect([...a.value.range(from, to)]).toEqual(entries.filter(([k]) => k >= from && k < to));
      }),
      runs(25),
    );
  });

  test("sorts numbers, strings and tuples, and keeps 1 and '1' apart", () => {
    const keys = [-1, 1, 10, "1", "a", ["a"], ["a", 2], ["a", 10], ["b"]];
    const filled = keys.toReversed().reduce((m, key) => m.set(key, 1), Counts.empty);
    expect([...filled.keys()]).toEqual(keys);
    expect(Array.from(filled.range(["a"], ["b"]), ([key]) => key)).toEqual(keys.slice(5, 8));
  });

  test("an entry that is deleted and set again starts anew", async () => {
    const reset = (m) => m.delete("k").set("k", 1);
    expect((await merged(Counts, add(10), reset, add(5))).get("k")).toBe(1);
    expect((await merged(Counts, add(10), reset, reset)).get("k")).toBe(2);
    expect((await merged(Counts, add(10), reset, (m) => m.delete("k"))).get("k")).toBe(1);
  });

  test("an entry that is copied into a rebuilt map goes on", async () => {
    const rebuild = (m) => Counts.empty.set("k", m.get("k") + 1);
    expect((await merged(Counts, add(10), rebuild, rebuild)).get("k")).toBe(12);
  });

  test("a delete spares an entry that it did not see, by either route", async () => {
    const { a, b } = await pair(Counts);
    const [first, unseen] = [await a.update(add(1)), await b.update(add(20))];
    await b.pull(first);
    await b.update(add(300));
    const deletion = await a.update((m) => m.delete("k"));
    await a.pull(unseen);
    expect(a.value.get("k")).toBe(20);
    await b.pull(deletion);
    expect(b.value.get("k")).toBe(320);
  });
});

test("set: adding a member that is there wins over a concurrent delete", async () => {
  const [add, remove] = [(s) => s.add({ a: 1, b: 2 }), (s) => s.delete({ b: 2, a: 1 })];
  expect([...(await merged(set(), add, add, remove))]).toEqual([{ a: 1, b: 2 }]);
  expect([...(await merged(set(), add, remove, (s) => s.add(1)))]).toEqual([1]);
});

describe("an entry that was made on several replicas", () => {
  test("keeps the value of the life that a delete did not see", async () => {
    const { a, b } = await pair(map(register("default")));
    await b.update((m) => m.set("k", "from b"));
    await a.update((m) => m.set("k", "from a"));
    await b.pull(a);
    await b.update((m) => m.set("other", "x"));
    await a.update((m) => m.delete("k"));
    await a.sync(b);
    expect(a.value.get("k")).toBe("from b");
  });

  test("is the sum of the lives that no delete saw, on any schedule", async () => {
    const step = fc.tuple(
      fc.constantFrom("make", "make", "delete", "other", "pull", "pull"),
      fc.nat(3),
      fc.nat(3),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 15, maxLength: 30 }), async (steps) => {
        const { a, b } = await pair(map(counter()));
        const replicas = [a, b, await a.fork("c"), await a.fork("d")];
        // Each life adds a bit of its own.
        const [made, deleted] = [replicas.map(() => 0), replicas.map(() => 0)];
        for (const [n, [action, i, j]] of steps.entries()) {
          const replica = replicas[i];
          if (action === "pull") {
            await replica.pull(replicas[j]);
            [made[i], deleted[i]] = [made[i] | made[j], deleted[i] | deleted[j]];
          } else if (action === "delete") {
            await replica.update((m) => m.delete("k"));
            deleted[i] = made[i];
          } else if (action === "make" && !replica.value.has("k")) {
            await replica.update((m) => m.set("k", 1 << n));
            made[i] |= 1 << n;
          } else await replica.update((m) => m.set("other", n));
          expect(replica.value.get("k")).toBe(made[i] & ~deleted[i] || undefined);
        }
      }),
      runs(40),
    );
  });
});

test("a type's empty value ties it to no store, and to no order of keys", async () => {
  const sized = (empty) => mergeable({ name: "size", empty, merge: (_, ours) => ours });
  const [type, dir] = [sized({ w: "x".repeat(2000), h: 0 }), tempPath()];
  const first = await pair(type, same, { dir });
  const { head } = first.a;
  await first.store.close();
  rmSync(dir, { recursive: true });
  for (const again of [type, sized({ h: 0, w: "x".repeat(2000) })])
    expect((await pair(again)).a.head).toBe(head);
});

describe("sequences", () => {
  test("an empty queue pops undefined, and equal items are distinct", async () => {
    expect(plain(queue().empty.pop())).toEqual([null, []]);
    const push = (q) => q.push("job");
    expect([...(await merged(queue(), push, push, push))]).toEqual(["job", "job", "job"]);
  });

  test("a push goes last, even from a clock that is behind", () => {
    useClock(1, () => 4_000_000_000_000);
    const future = queue().empty.push(1);
    useClock(2);
    return expect(
      merged(queue(), () => future, ...[2, 3].map((n) => () => future.push(n))).then(plain),
    ).resolves.toSatisfy(([first, ...rest]) => first === 1 && String(rest.sort()) === "2,3");
  });

  test("one value that is committed on both sides is kept once, with what each added to it", async () => {
    const word = text().empty.insert(0, "abc");
    const edits = [() => word.insert(1, "1").insert(4, "!"), () => word.insert(2, "2").insert(4, "?")];
    expect(String(await merged(text(), same, ...edits))).toMatch(/^a1b2c(!\?|\?!)$/);
    const jobs = queue().empty.push(1);
    expect([...(await merged(queue(), same, ...[jobs, jobs.push(2)].map((value) => () => value)))]).toEqual([
      1, 2,
    ]);
  });

  test("an old text that is restored on both sides is kept once", async () => {
    const old = text().empty.insert(0, "one two three");
    const edits = [() => old.delete(3, 4), () => old, () => old.insert(13, "!")];
    expect(String(await merged(text(), ...edits))).toBe("one two three!");
  });

  test("text slices as a string does", () => {
    const content = range(600).join();
    const value = text().empty.insert(0, content);
    const index = fc.option(fc.integer({ min: -2500, max: 2500 }), { nil: undefined });
    fc.assert(
      fc.property(index, index, (start, end) => value.slice(start, end) === content.slice(start, end)),
    );
  });
});

describe("mergeable", () => {
  const sum = (base, ours, theirs) => ours + theirs - base;

  test("equal sides are merged, unless the type is idempotent", async () => {
    const edits = [same, () => 1, () => 1];
    expect(await merged(mergeable({ name: "sum", empty: 0, merge: sum }), ...edits)).toBe(2);
    expect(await merged(mergeable({ name: "sum", empty: 0, merge: sum, idempotent: true }), ...edits)).toBe(
      1,
    );
  });

  test("the merge may mutate its arguments, but must return plain data", async () => {
    const edits = [same, () => [2], () => [1]];
    const withMerge = (merge) => merged(mergeable({ name: "list", empty: [], merge }), ...edits);
    const mutating = (_, ours, theirs) => {
      ours.push(...theirs);
      return ours.sort();
    };
    expect(await withMerge(mutating)).toEqual([1, 2]);
    for (const merge of [() => {}, () => new Set(), async () => []]) {
      expect(await codeOf(() => withMerge(merge))).toBe("MERGE_FAILED");
    }
  });
});

test("collections print and serialize as their namesakes", () => {
  const { empty } = record({ m: map(counter()), s: set(), q: queue(), t: text() });
  const value = {
    m: empty.m.set("a", 1),
    s: empty.s.add(1),
    q: empty.q.push("x"),
    t: empty.t.insert(0, "hi"),
  };
  expect(plain(value)).toEqual({ m: { a: 1 }, s: [1], q: ["x"], t: "hi" });
  expect(plain(empty.m.set(1, 2))).toEqual([[1, 2]]);
  expect(Object.values(value).map((item) => inspect(item))).toEqual([
    "Map(1) { 'a' => 1 }",
    "Set(1) { 1 }",
    "Queue(1) { 'x' }",
    "Text('hi')",
  ]);
  expect(inspect(empty.q.push(...range(150)))).toContain("... 50 more items");
});
