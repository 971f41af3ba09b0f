import { counter, defineOperations, map, mergeable, queue, record, register, set } from "mrdt";
import { checkInvariants } from "mrdt/testing";
import { expect, test } from "vitest";
import { causalities } from "../../../src/testing/invariants/causality.js";
import { range, seeded } from "../../support/index.js";
import { reachable } from "./brute-force.js";

/** The values that the search shows to an invariant, by the least bound on calls at which it does. */
function searched({ type, start, changes, calls, replicas, policy = {} }) {
  const found = new Map<string, number>();
  for (const bound of range(calls)) {
    const note = (value) => {
      const text = JSON.stringify(value);
      if (!found.has(text)) found.set(text, found.size === 0 ? 0 : bound + 1);
    };
    const operations = defineOperations({ type, operations: changes, policy });
    const options = { operations, inputs: {}, start, invariants: { note }, calls: bound + 1, replicas };
    expect(checkInvariants(options).verdict).toBe("none");
  }
  return found;
}

/** Real stores meet one order of commit ids in each run. */
async function overSeeds(subject, wanted) {
  const real = new Map();
  for (let seed = 1; seed <= 12 && real.size < wanted; seed++)
    for (const [value, calls] of await reachable({ ...subject, seed })) real.set(value, calls);
  return real;
}

const sorted = (found) => [...found].sort();

const Shop = record({
  funds: counter(),
  last: register(""),
  tags: set(),
  rows: map(counter()),
  log: queue(),
});
const shop = {
  type: Shop,
  start: (v) => ({ ...v, funds: 2, rows: v.rows.set("k", 1) }),
  changes: {
    spend(v) {
      if (v.funds === 0) throw new Error("Refused");
      const [funds, last] = [v.funds - 1, `spent at ${v.funds}`];
      return { ...v, funds, last, tags: v.tags.add("t"), rows: v.rows.update("k", (n) => n + 1) };
    },
    clear: (v) => ({
      ...v,
      last: `cleared ${v.log.size}`,
      tags: v.tags.delete("t"),
      rows: v.rows.delete("k"),
      log: v.log.push(v.funds),
    }),
  },
};

test.each([
  { calls: 3, replicas: 2 },
  { calls: 3, replicas: 3, policy: { g: { spend: [] } }, excludes: (a, b) => a === "spend" && b === "spend" },
])("the search meets the values that real stores do: %j", async (bounds) => {
  const real = await reachable({ ...shop, ...bounds });
  expect(real.size).toBeGreaterThan(20);
  expect(sorted(searched({ ...shop, ...bounds }))).toEqual(sorted(real));
});

/** Its value spells out every merge that led to it. */
const Trace = mergeable({
  name: "trace",
  empty: "",
  merge: (base, ours, theirs) => `(${base}|${ours}|${theirs})`,
});
const trace = { type: Trace, start: () => "s", changes: { a: (v) => `${v}a` } };

test("it meets every result of a merge that depends on the order of commit ids, and no other", async () => {
  const subject = { ...trace, calls: 3, replicas: 2 };
  const expected = searched(subject);
  expect(sorted(await overSeeds(subject, expected.size))).toEqual(sorted(expected));
});

test("it meets what real stores make of criss-crosses", async () => {
  const subject = { ...trace, calls: 4, replicas: 2 };
  const real = await reachable(subject);
  expect(real.size).toBeGreaterThan(10);
  expect(sorted(searched(subject))).toEqual(expect.arrayContaining(sorted(real)));
});

test("there are as many causalities as naturally labelled partial orders", () => {
  expect(range(7).map((size) => [...causalities(size, 8)].length)).toEqual([1, 1, 2, 7, 40, 357, 4824]);
  expect([...causalities(3, 2)].length).toBe(6);
});

test("either of two writes can have the later stamp, whichever has the greater commit id", async () => {
  const kept = mergeable({ name: "ours", empty: "", merge: (_base, ours) => ours });
  const type = record({ last: register(""), kept, writers: set() });
  const write = (name) => (v) => (v.last ? v : { last: name, kept: name, writers: v.writers.add(name) });
  const subject = { type, start: (v) => v, changes: { a: write("a"), b: write("b") }, calls: 2, replicas: 2 };
  const found = searched(subject);
  expect([...found.keys()].filter((value) => value.includes('["a","b"]'))).toHaveLength(4);
  expect(sorted(await overSeeds(subject, found.size))).toEqual(sorted(found));
});

test("no policy with fewer exclusions than the proposed one works", () => {
  const names = ["a", "b", "c"];
  const pairs = names.flatMap((x, i) => names.slice(i).map((y) => [x, y]));
  const sizes = new Set();
  for (const seed of range(10)) {
    // Some tallies are forbidden, and each operation refuses to make one.
    const random = seeded(seed);
    const tally = (v) => names.map((name) => v[name]).join("");
    const forbidden = new Set(
      ["200", "020", "110", "011", "111", "210", "102", "003"].filter(() => random(3) === 0),
    );
    const change = (name) => (v) => {
      const next = { ...v, [name]: v[name] + 1 };
      if (forbidden.has(tally(next))) throw new Error("Refused");
      return next;
    };
    const operations = defineOperations({
      type: record({ a: counter(), b: counter(), c: counter() }),
      operations: Object.fromEntries(names.map((name) => [name, change(name)])),
    });
    const invariants = { allowed: (v) => !forbidden.has(tally(v)) };
    const check = (policy) => checkInvariants({ operations, inputs: {}, invariants, policy });
    const { fix } = check({});
    if (!fix) continue;
    expect(check(fix.policy).verdict).toBe("none");
    sizes.add(fix.exclusions.length);

    for (const bits of range(2 ** pairs.length)) {
      const chosen = pairs.filter((_, i) => bits & (1 << i));
      const isClosed = chosen.flat().every((name) => chosen.some(([x, y]) => x === name && y === name));
      if (!isClosed || chosen.length >= fix.exclusions.length) continue;
      const policy = Object.fromEntries(chosen.map(([x, y]) => [x + y, { [x]: [], [y]: [] }]));
      expect(check(policy).verdict, `${[...forbidden]} under ${Object.keys(policy)}`).toBe("violation");
    }
  }
  expect(sizes.size).toBeGreaterThan(2);
});
