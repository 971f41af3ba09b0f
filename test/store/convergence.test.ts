import fc from "fast-check";
import { createFsFromVolume, Volume } from "memfs";
import { counter, map, mergeable, openStore, queue, record, register, set, text, tuple } from "mrdt";
import { expect, test } from "vitest";
import { plain, range, runs, seeded, useClock } from "../support/index.js";

/** Neither commutative nor associative: any other order of merges gives another number. */
const Lopsided = mergeable({
  name: "lopsided",
  empty: 1,
  merge: (base, ours, theirs) => (base * 7 + ours * ours * 31 + theirs * 17) % 1_000_003,
});

/** Long enough, now and then, to leave its parent's chunk. */
const filler = (random) => `<${random(1000)}>`.repeat(random(6) === 0 ? 300 : 1);

const field = (name) => (value, random) => ({ ...value, [name]: KINDS[name].edit(value[name], random) });
const LEAVES = {
  counter: { type: counter(), edit: (n, random) => n + 1 + random(9) },
  register: { type: register(""), edit: (_, random) => filler(random) },
  lopsided: { type: Lopsided, edit: (n, random) => n + 1 + random(100) },
  set: { type: set(), edit: (s, random) => (random(2) ? s.add(random(4)) : s.delete(random(4))) },
  queue: { type: queue(), edit: (q, random) => (random(3) ? q.push(filler(random)) : q.pop()[1]) },
  text: {
    type: text(),
    edit(t, random) {
      const at = random(2) ? Math.min(1, t.length) : random(t.length + 1);
      return t.splice(at, Math.min(random(4), t.length - at), random(4) ? filler(random) : "");
    },
  },
  tuple: {
    type: tuple(counter(), Lopsided),
    edit: ([n, m], random) => (random(2) ? [n + 1, m] : [n, m + 1 + random(9)]),
  },
};
const editLeaf = (value, random) =>
  field(Object.keys(LEAVES)[random(Object.keys(LEAVES).length)])(value, random);
const Leaves = record(Object.fromEntries(Object.entries(LEAVES).map(([name, { type }]) => [name, type])));
const editMap = (edit) => (m, random) => {
  const key = ["a", 1, ["a", 1]][random(3)];
  return random(5) ? m.update(key, (value) => edit(value, random)) : m.delete(key);
};
const KINDS = {
  ...LEAVES,
  record: { type: Leaves, edit: editLeaf },
  map: { type: map(Leaves), edit: editMap(editLeaf) },
  "map of maps": { type: map(map(Lopsided)), edit: editMap(editMap(LEAVES.lopsided.edit)) },
};

const step = fc.record({
  action: fc.constantFrom(
    "edit",
    "edit",
    "edit",
    "edit",
    "pull",
    "pull old",
    "pull old",
    "cross",
    "sync",
    "reopen",
  ),
  who: fc.nat(7),
  other: fc.nat(1000),
});
const schedule = fc.record({
  seed: fc.nat(),
  count: fc.integer({ min: 2, max: 8 }),
  steps: fc.array(step, { minLength: 10, maxLength: 50, size: "max" }),
});

/** Runs a schedule, and checks each version against all earlier ones that have the same edits. */
async function explore({ type, edit }, { seed, count, steps }, seen) {
  const random = seeded(seed);
  // A clock that jumps both ways.
  useClock(seed, () => 1_800_000_000_000 + random(5000));
  const warnings = [];
  const fs = createFsFromVolume(new Volume());
  const options = { type, fs, dir: "/s", durable: false, onWarning: (warning) => warnings.push(warning) };
  let store = await openStore(options);
  const replica = (i) => store.replica(`r${i % count}`);

  const editsAt = new Map([[(await replica(0)).head, []]]);
  const digests = new Map();
  const deltas = new Map();
  const observe = (r, edits) => {
    const sorted = [...new Set(edits)].sort();
    editsAt.set(r.head, sorted);
    const first = digests.get(String(sorted)) ?? { digest: r.digest, head: r.head, value: plain(r.value) };
    digests.set(String(sorted), first);
    expect(r.digest).toBe(first.digest);
    expect(plain(r.value)).toEqual(first.value);
    if (r.head !== first.head) seen.otherRoutes++;
    if (type === LEAVES.counter.type)
      expect(r.value).toBe(sorted.reduce((sum, id) => sum + deltas.get(id), 0));
  };
  const pull = async (r, ...commits) => {
    const edits = [r.head, ...commits].flatMap((id) => editsAt.get(id));
    await r.pull(...commits);
    observe(r, edits);
  };

  for (const { action, who, other } of steps) {
    const [a, b] = [await replica(who), await replica(other)];
    const [ours, theirs, value] = [a.head, b.head, a.value];
    if (action === "edit") {
      const next = edit(value, random);
      const id = await a.update(() => next);
      if (id === ours) continue;
      if (typeof next === "number") deltas.set(id, next - value);
      observe(a, [...editsAt.get(ours), id]);
    } else if (action === "pull old") {
      await pull(a, [...editsAt.keys()].at(-1 - (other % Math.min(editsAt.size, 12))));
    } else if (action === "sync") {
      await a.sync(b);
      for (const r of [a, b]) observe(r, [...editsAt.get(ours), ...editsAt.get(theirs)]);
    } else if (action === "reopen") {
      await store.close();
      store = await openStore(options);
      expect((await replica(who)).head).toBe(ours);
    } else {
      await pull(a, theirs);
      if (action === "cross") await pull(b, ours);
    }
  }

  // The same edits go to fresh replicas, as edit commits alone, so that each must do its own merging.
  const tips = await Promise.all(range(count).map(async (i) => editsAt.get((await replica(i)).head)));
  for (const [n, edits] of [[...new Set(tips.flat())], tips[0], tips[1]].entries()) {
    for (const route of range(3)) {
      const fresh = await store.replica(`fresh-${n}-${route}`);
      const waiting = [...edits];
      while (waiting.length > 0) {
        const size = route === 0 ? waiting.length : Math.min(route, waiting.length);
        await pull(fresh, ...range(size).map(() => waiting.splice(random(waiting.length), 1)[0]));
      }
    }
  }
  await store.close();
  expect(warnings).toEqual([]);
}

test.each(Object.keys(KINDS))("equal sets of edits have equal digests: %s", async (name) => {
  const seen = { otherRoutes: 0 };
  await fc.assert(
    fc.asyncProperty(schedule, (drawn) => explore(KINDS[name], drawn, seen)),
    { ...runs(12), seed: fc.readConfigureGlobal().seed * 100 + Object.keys(KINDS).indexOf(name) },
  );
  expect(seen.otherRoutes).toBeGreaterThan(30);
});
