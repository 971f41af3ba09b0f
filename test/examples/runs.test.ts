import { describe, expect, test } from "vitest";
import { applications } from "../../examples/applications/index.js";
import { seeded } from "../../examples/applications/random.js";
import { open, range, useClock } from "../support/index.js";
import { broken, run, TINY } from "./support.js";

const SEED = Number(process.env.SEED ?? 1);

/** Table 3 of the Quark paper. */
const PAPER = {
  "TPC-C": { tables: 9, transactions: 3 },
  "TPC-E": { tables: 19, transactions: 5 },
  RUBiS: { tables: 8, transactions: 5 },
  Twissandra: { tables: 5, transactions: 4 },
};

describe.each(applications)("$name", (application) => {
  const { type, conditions } = application;

  test("a seed fixes the database and the workload", () => {
    const [a, b, c] = [1, 1, 2].map((seed) => {
      const random = seeded(seed);
      return JSON.stringify(run(application, application.populate(random, TINY), random, "a", 10));
    });
    expect(a === b).toBe(true);
    expect(a === c).toBe(false);
  });

  test("a serial run uses the paper's numbers of tables and transactions, and keeps every condition", () => {
    const random = seeded(SEED);
    const names = new Set<string>();
    let db = application.populate(random, TINY);
    for (const i of range(301)) {
      if (i % 150 === 0) expect(broken(conditions, db)).toEqual({});
      const { name, apply } = application.next(db, random, "a");
      names.add(name);
      db = apply(db);
    }
    const tables = Object.keys(db).filter((name) => !/By[A-Z]/.test(name));
    expect({ tables: tables.length, transactions: names.size }).toEqual(PAPER[application.name]);
  });

  test("replicas that work apart converge, and keep the conditions that need no coordination", async () => {
    useClock(SEED);
    const random = seeded(SEED);
    const free = conditions.filter(({ needsCoordination }) => !needsCoordination);
    const a = await (await open(type)).replica("a");
    await a.update(() => application.populate(random, TINY));
    const replicas = [a, await a.fork("b"), await a.fork("c")];

    for (const _ of range(3)) {
      for (const replica of replicas)
        for (const _ of range(2)) await replica.update((db) => run(application, db, random, replica.name, 6));
      expect(a.compare(replicas[1])).toBe("concurrent");
      // Each pulls the head that its neighbour had before any of them merged, so the merges cross.
      const heads = replicas.map(({ head }) => head);
      for (const [i, replica] of replicas.entries()) await replica.pull(heads[(i + 1) % heads.length]);
      expect(broken(free, random.pick(replicas).value)).toEqual({});
    }

    const heads = replicas.map(({ head }) => head);
    for (const replica of replicas) for (const head of random.shuffled(heads)) await replica.pull(head);
    expect(replicas.map(({ digest }) => digest)).toEqual(replicas.map(() => a.digest));
    expect(broken(free, a.value)).toEqual({});
  });
});
