import { LRUCache } from "lru-cache";
import type { ObjectId } from "../../git/object.js";
import { headsOf } from "../../history/ancestry.js";
import type { Commit } from "../../history/commit.js";
import type { Graph } from "../../history/graph.js";
import { editLineage, type Lineage, mergeLineage } from "../../history/lineage.js";
import { planMerge } from "../../history/plan.js";
import { fixedStamp } from "../../type/stamp.js";
import { type Causality, type Edits, firstEdits, headsAmong } from "./causality.js";

/** A merge plan, by the numbers of edits. */
export interface Recipe {
  /** The edit to start from, or `undefined` for the version that all replicas share. */
  readonly start: number | undefined;
  /** Each merges the edit `theirs`, against the version on which the edit `base` was made. */
  readonly steps: readonly { readonly base: number; readonly theirs: number }[];
}

/** A history without its calls. Plans depend on no value, so they are made once for all the calls that fill it. */
export interface Outline {
  readonly causality: Causality;
  /** For the version that each edit is made on, and then for the version with all edits. */
  readonly recipes: readonly Recipe[];
}

/**
 * The plan orders the edits of one generation by commit id, which is as good as random, and the result of a user's
 * merge may depend on that. So there is an outline for each order of ids that gives other plans.
 */
export function outlinesOf(causality: Causality): readonly Outline[] {
  const name = JSON.stringify(causality);
  const known = planned.get(name);
  if (known) return known;
  const outlines = new Map<string, Outline>();
  for (const ranks of rankings(generationsOf(causality))) {
    const recipes = recipesOf(causality, ranks);
    outlines.set(JSON.stringify(recipes), { causality, recipes });
  }
  planned.set(name, [...outlines.values()]);
  return [...outlines.values()];
}

const planned = new LRUCache<string, readonly Outline[]>({
  maxSize: 20_000,
  sizeCalculation: ({ length }) => length,
});

function generationsOf(causality: Causality): number[] {
  const generations: number[] = [];
  for (const past of causality)
    generations.push(
      1 + Math.max(0, ...headsAmong(causality, past).map((head) => generations[head] as number)),
    );
  return generations;
}

/** Every way to give each edit a place among those of its generation. */
function* rankings(
  generations: readonly number[],
  ranks: readonly number[] = [],
): Generator<readonly number[]> {
  if (ranks.length === generations.length) return yield ranks;
  const peers = [...generations.keys()].filter((edit) => generations[edit] === generations[ranks.length]);
  for (const rank of peers.keys())
    if (!peers.some((peer) => ranks[peer] === rank)) yield* rankings(generations, [...ranks, rank]);
}

/** Asks the store's own planner, on commits that have no content and whose ids sort by `ranks`. */
function recipesOf(causality: Causality, ranks: readonly number[]): Recipe[] {
  const commits = new Map<ObjectId, Commit>();
  const graph: Graph = { get: (id) => commits.get(id) as Commit };
  const add = (id: ObjectId, kind: Commit["kind"], clock: number, lineage: Lineage): Commit => {
    const heads = kind === "edit" ? [id] : (lineage.heads ?? []);
    const unused = { tree: "", replica: "", message: "", time: 0 };
    const commit = { ...unused, ...lineage, id, kind, clock, heads, stamp: fixedStamp(clock) };
    commits.set(id, commit);
    return commit;
  };
  const root = add("root", "root", 0, { parents: [], generation: 0 });
  const edits: Commit[] = [];

  const reach = (version: Edits): [Commit, Recipe] => {
    const tips = headsAmong(causality, version);
    const parents = tips.map((edit) => edits[edit] as Commit);
    if (parents.length < 2) return [parents[0] ?? root, { start: tips[0], steps: [] }];
    const heads = headsOf(graph, parents);
    const { start, steps } = planMerge(graph, heads);
    const recipe = {
      start: edits.indexOf(start),
      steps: steps.map(({ base, theirs }) => ({
        base: edits.findIndex((edit) => edit.parents[0] === base.id),
        theirs: edits.indexOf(theirs),
      })),
    };
    const clock = 1 + Math.max(...parents.map((parent) => parent.clock));
    return [add(`merge ${version}`, "merge", clock, mergeLineage(graph, parents, heads)), recipe];
  };

  const recipes = causality.map((past, edit) => {
    const [parent, recipe] = reach(past);
    edits.push(add(`${ranks[edit]} ${edit}`, "edit", 2 * (edit + 1), editLineage(graph, parent)));
    return recipe;
  });
  return [...recipes, reach(firstEdits(causality.length))[1]];
}
