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

  test.each(SEEDS)("undo goes back through every value, and redo forth (seed %i)", async (seed) => {
    const { a, b, edit } = await start(name, seed);
    for (const replica of [b, a, b]) await edit(replica);
    await b.sync(a);
    const c = await a.fork("c");
    const values = [contentOf(c.value)];
    for (let [step, head] = [0, c.head]; step < 10; step++, head = c.head)
      if ((await edit(c)) !== head) values.push(contentOf(c.value));
    expect(values.length).toBeGreaterThan(1);
    for (const [call, expected] of [
      ["undo", values.toReversed()],
      ["redo", values],
      ["undo", values.toReversed()],
    ]) {
      const seen = [contentOf(c.value)];
      while (await c[call]()) seen.push(contentOf(c.value));
      expect(seen).toEqual(expected);
    }
  });

  test.each(SEEDS)("replicas that undo, redo and revert converge (seed %i)", async (seed) => {
    const { store, a, b, random, edit } = await start(name, seed);
    while (a.head === b.head) await edit(a);
    const replicas = [a, b, await a.fork("c")];
    await a.undo();
    const revert = (replica) => {
      const edits = [...replica.log()].filter(({ kind }) => kind === "edit");
      return edits.length > 0 && replica.revert(edits[random(edits.length)].id);
    };
    const pull = (replica) => replica.pull(replicas[random(3)]);
    const actions = [edit, edit, edit, pull, pull, revert, (r) => r.undo(), (r) => r.undo(), (r) => r.redo()];
    for (let step = 0; step < 40; step++) await actions[random(actions.length)](replicas[random(3)]);
    expect([...store.log()].some(({ reverts }) => reverts)).toBe(true);

    // Each merges the same commits by itself, in an order of its own.
    const heads = replicas.map(({ head }) => head);
    for (const [i, replica] of replicas.entries())
      for (const head of [heads[(i + 1) % 3], heads[(i + 2) % 3]]) await replica.pull(head);
    expect(replicas.map(({ digest }) => digest)).toEqual(Array(3).fill(a.digest));
    expect(contentOf(b.value)).toEqual(contentOf(a.value));
    const isBlank = [...store.diff([...a.log()].at(-1).id, "a")].length === 0;
    expect(isBlank || a.blame().length > 0).toBe(true);
  });
});
