import fc from "fast-check";
import { expect, test } from "vitest";
import { descends, headsOf, holds } from "../../src/history/ancestry.js";
import { makeCommit, parseCommit } from "../../src/history/commit.js";
import { checkLineage, editLineage, mergeLineage } from "../../src/history/lineage.js";
import { newestFirst } from "../../src/history/log.js";
import { planMerge } from "../../src/history/plan.js";
import { range, runs } from "../support/index.js";

/** Commits without values. Beside each are its edits and its ancestors, as plain sets. */
function history({ sets = true } = {}) {
  const byId = new Map();
  const graph = {
    reads: 0,
    get(id) {
      graph.reads++;
      return byId.get(id);
    },
  };
  const add = (lineage, lead = 0) => {
    const parents = lineage.parents.map((id) => byId.get(id));
    const clock = Math.max(byId.size + lead, ...parents.map((parent) => parent.clock + 1));
    const stamp =
      parents.length > 0
        ? `${clock.toString(36).padStart(11, "0")}-${String(byId.size).padStart(8, "0")}`
        : undefined;
    const fields = {
      ...lineage,
      tree: "0".repeat(40),
      replica: "r",
      time: 0,
      message: `${byId.size}`,
      stamp,
    };
    const { id, kind } = parseCommit(makeCommit(fields).object);
    const union = (name) => (sets ? parents.flatMap((parent) => [...parent[name]]) : []);
    const edits = new Set([...union("edits"), ...(kind === "edit" ? [id] : [])]);
    byId.set(id, { ...makeCommit(fields).commit, edits, ancestors: new Set([...union("ancestors"), id]) });
    return byId.get(id);
  };
  return {
    graph,
    root: add({ parents: [], generation: 0 }),
    edit: (parent, lead) => add(editLineage(graph, parent), lead),
    merge: (...parents) => add(mergeLineage(graph, parents)),
  };
}

/** Each step edits or merges recent commits, by a clock that may be far ahead. */
const steps = fc.array(fc.tuple(fc.nat(5), fc.option(fc.nat(8), { freq: 2 }), fc.constantFrom(0, 0, 500)), {
  minLength: 5,
  maxLength: 60,
  size: "max",
});

function grow(script) {
  const { graph, root, edit, merge } = history();
  const commits = [root];
  const recent = (back) => commits.at(-1 - (back % commits.length));
  for (const [a, b, lead] of script)
    commits.push(b === null ? edit(recent(a), lead) : merge(recent(a), recent(b)));
  return { graph, commits };
}

test("ancestry agrees with plain sets", () => {
  fc.assert(
    fc.property(steps, (script) => {
      const { graph, commits } = grow(script);
      for (const a of commits.slice(-4)) {
        checkLineage(graph, a);
        const isHead = (id) => ![...a.edits].some((other) => other !== id && graph.get(other).edits.has(id));
        expect(new Set(a.heads)).toEqual(new Set([...a.edits].filter(isHead)));
        expect(commits.map((b) => holds(graph, a, b.heads))).toEqual(
          commits.map((b) => [...b.edits].every((id) => a.edits.has(id))),
        );
        expect(commits.map((b) => descends(graph, a, b))).toEqual(commits.map((b) => a.ancestors.has(b.id)));

        const order = Array.from(newestFirst(graph, [a]), ({ id }) => id);
        expect(order.toSorted()).toEqual([...a.ancestors].sort());
        expect(order.every((id, i) => graph.get(id).parents.every((p) => order.indexOf(p) > i))).toBe(true);
      }
    }),
    runs(100),
  );
});

test("every base is exactly what its sides share, and the plan ends with every edit", () => {
  let crissCrosses = 0;
  fc.assert(
    fc.property(steps, (script) => {
      const { graph, commits } = grow(script);
      for (const version of commits.filter(({ heads }) => heads.length > 1)) {
        const { start, steps } = planMerge(graph, version.heads);
        const soFar = new Set(start.edits);
        for (const { base, theirs } of steps) {
          expect([...theirs.edits].filter((id) => soFar.has(id)).sort()).toEqual([...base.edits].sort());
          for (const id of theirs.edits) soFar.add(id);
        }
        expect([...soFar].sort()).toEqual([...version.edits].sort());
        if (steps.length >= version.heads.length) crissCrosses++;
      }
    }),
    runs(150),
  );
  expect(crissCrosses).toBeGreaterThan(20);
});

test("two replicas that worked apart merge once, against their fork", () => {
  const { graph, root, edit, merge } = history();
  const fork = merge(edit(root), edit(root));
  const [a, b] = [5, 9].map((length) => range(length).reduce((tip) => edit(tip), fork));
  expect(planMerge(graph, headsOf(graph, [a, b]))).toEqual({ start: b, steps: [{ base: fork, theirs: a }] });
});

test("an idle branch, and an edit on an old version, cost few reads of a long history", () => {
  const { graph, root, edit } = history({ sets: false });
  const line = [root];
  for (const _ of range(20_000)) line.push(edit(line.at(-1)));
  for (const old of [line[1], line[777], line[12_345]]) {
    const late = edit(old);
    graph.reads = 0;
    expect(headsOf(graph, [line.at(-1), old])).toEqual(line.at(-1).heads);
    expect(planMerge(graph, headsOf(graph, [line.at(-1), late])).steps).toHaveLength(1);
    expect(descends(graph, line.at(-1), root)).toBe(true);
    expect(graph.reads).toBeLessThan(400);
  }
});

test("a replica that pulls and is never pulled from merges once each time, with few reads", () => {
  const { graph, root, edit, merge } = history({ sets: false });
  let [upstream, follower] = [root, root];
  for (const round of range(500)) {
    const base = upstream;
    [upstream, follower] = [edit(edit(upstream)), edit(follower)];
    graph.reads = 0;
    const plan = planMerge(graph, headsOf(graph, [upstream, follower]));
    if (round > 2) expect(plan).toEqual({ start: follower, steps: [{ base, theirs: upstream }] });
    expect(graph.reads).toBeLessThan(100);
    follower = merge(follower, upstream);
  }
});
