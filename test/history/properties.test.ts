import { isDeepStrictEqual } from "node:util";
import { describe, expect, test } from "vitest";
import { pair, range, runs, seeded, useClock } from "../support/index.js";
import { contentOf, SUBJECTS } from "./subjects.js";

const SEEDS = range(runs(1).numRuns);

/** Two replicas, and a function that makes a random edit on one. */
async function start(name, seed) {
  useClock(seed);
  const [type, change] = SUBJECTS[name];
  const random = seeded(seed + 1);
  const edit = (replica) => replica.update((value) => change(value, random));
  return { ...(await pair(type)), random, edit };
}

describe.each(Object.keys(SUBJECTS))("%s", (name) => {
  test.each(SEEDS)("diff is empty exactly when the values are equal (seed %i)", async (seed) => {
    const { store, a, b, random, edit } = await start(name, seed);
    for (let step = 0; step < 24; step++) await (step % 6 === 5 ? a.pull(b) : edit(random(2) ? a : b));
    const versions = Array.from(store.log(), ({ id }) => [id, contentOf(store.at(id))]);
    expect(versions.length).toBeGreaterThan(2);
    const wrong = versions.flatMap(([from, before]) =>
      versions.flatMap(([to, after]) => {
        const changes = [...store.diff(from, to)];
        return (changes.length === 0) === isDeepStrictEqual(before, after)
          ? []
          : [{ before, after, changes }];
      }),
    );
    expect(wrong).toEqual([]);
  });
});
