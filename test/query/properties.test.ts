import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { pair, range, runs, seeded, useClock } from "../support/index.js";
import { contentOf, SUBJECTS } from "./subjects.js";

/** One history serves all the properties of a type. */
const CASES = Object.keys(SUBJECTS).flatMap((name) => range(runs(1).numRuns).map((seed) => [name, seed]));

test.each(CASES)("%s converges, diffs, undoes and redoes (seed %i)", async (name, seed) => {
  useClock(seed);
  const [type, change] = SUBJECTS[name];
  const random = seeded(seed + 1);
  const { store, a, b } = await pair(type);
  const edit = async (replica) => {
    for (const { head } = replica; replica.head === head; )
      await replica.update((value) => change(value, random));
  };

  await edit(a);
  await a.undo();
  await expectConvergence([a, b, await a.fork("c")], edit, random);
  expectExactDiffs(store);
  await expectUndoAndRedo(await a.fork("d"), edit);
});

/** Replicas converge when their schedules include undo, redo and revert. */
async function expectConvergence(replicas, edit, random) {
  const revert = (replica) => {
    const edits = [...replica.log()].filter(({ kind }) => kind === "edit");
    return edits.length > 0 && replica.revert(edits[random(edits.length)].id);
  };
  const pull = (replica) => replica.pull(replicas[random(3)]);
  const actions = [edit, edit, edit, pull, pull, revert, (r) => r.undo(), (r) => r.undo(), (r) => r.redo()];
  for (let step = 0; step < 24; step++) await actions[random(actions.length)](replicas[random(3)]);

  // Each merges the same commits by itself, in an order of its own.
  const heads = replicas.map(({ head }) => head);
  for (const [i, replica] of replicas.entries())
    for (const head of [heads[(i + 1) % 3], heads[(i + 2) % 3]]) await replica.pull(head);
  expect(replicas.map(({ digest }) => digest)).toEqual(Array(3).fill(replicas[0].digest));
}

/** A diff is empty exactly when the values are equal, and a value that is not the empty one has an edit to blame. */
function expectExactDiffs(store) {
  const versions = Array.from(store.log(), ({ id }) => [id, contentOf(store.at(id))]);
  const wrong = versions.flatMap(([from, before], i) =>
    versions.slice(i).flatMap(([to, after]) => {
      const [change] = store.diff(from, to);
      return !change === isDeepStrictEqual(before, after) ? [] : [{ before, after, change }];
    }),
  );
  expect(wrong).toEqual([]);
  if (!isDeepStrictEqual(versions[0][1], versions.at(-1)[1]))
    expect(store.blame(versions[0][0])).not.toEqual([]);
}

/** Undo goes back through every value, and redo forth. */
async function expectUndoAndRedo(replica, edit) {
  const values = [contentOf(replica.value)];
  for (let step = 0; step < 6; step++) {
    await edit(replica);
    values.push(contentOf(replica.value));
  }
  for (const call of ["undo", "redo", "undo"]) {
    const seen = [contentOf(replica.value)];
    while (await replica[call]()) seen.push(contentOf(replica.value));
    expect(seen).toEqual(call === "undo" ? values.toReversed() : values);
  }
}
