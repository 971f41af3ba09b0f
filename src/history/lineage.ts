import { damaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { HORIZON } from "../type/stamp.js";
import { headsOf, holds } from "./ancestry.js";
import type { Commit, CommitFields } from "./commit.js";
import { type Graph, parentOf } from "./graph.js";

/** What a commit's parents decide about it. */
export type Lineage = Pick<CommitFields, "parents" | "generation" | "skip" | "heads">;

export function editLineage(graph: Graph, parent: Commit): Lineage {
  const generation = parent.generation + 1;
  const span = skipSpan(generation);
  let skip: ObjectId | undefined;
  if (span > 1 && span < generation) {
    // One step down, then that edit's skip, then the next one's.
    const below = parent.kind === "edit" ? parent : graph.get(parent.heads[0] as ObjectId);
    const hop = (edit: Commit): ObjectId => edit.skip ?? (parentOf(graph, edit).heads[0] as ObjectId);
    skip = hop(graph.get(hop(below)));
  }
  return { parents: [parent.id], generation, skip };
}

export function mergeLineage(
  graph: Graph,
  parents: readonly Commit[],
  heads = headsOf(graph, parents),
): Lineage {
  const generation = parents.reduce((greatest, parent) => Math.max(greatest, parent.generation), 0);
  return { parents: parents.map(({ id }) => id), generation, heads };
}

/**
 * How many generations an edit's skip crosses, along first heads: the last term of `generation` as a greedy
 * sum of numbers 2ᵏ − 1. With these skew-binary spans, any ancestor on that path is O(log n) hops away.
 */
function skipSpan(generation: number): number {
  let span = 1;
  while (span * 2 + 1 <= generation) span = span * 2 + 1;
  for (let rest = generation; rest !== span; ) {
    if (rest > span) rest -= span;
    else span = (span - 1) / 2;
  }
  return span;
}

/** Refuses a received commit that says anything untrue of its place in history. Its parents are checked already. */
export function checkLineage(graph: Graph, commit: Commit): void {
  const parents = commit.parents.map((id) => graph.get(id));
  const expected =
    commit.kind === "edit" ? editLineage(graph, parents[0] as Commit) : mergeLineage(graph, parents);
  const refuse = (what: string): never => {
    throw damaged(`commit ${commit.id} has ${what}`);
  };
  if (commit.generation !== expected.generation) refuse("a false generation number");
  if (commit.skip !== expected.skip) refuse("a false skip");
  if (expected.heads && String(commit.heads) !== String(expected.heads)) refuse("false heads");
  const latest = parents.reduce((greatest, { clock }) => Math.max(greatest, clock), -1);
  if (commit.clock <= latest) refuse("a stamp that is not after its parents'");
  if (commit.clock > Math.max(HORIZON, latest + 1)) refuse("a stamp that leaves no room for later ones");
  const reversed = commit.reverses && graph.get(commit.reverses.commit);
  if (reversed && !(reversed.kind === "edit" && holds(graph, parents[0] as Commit, [reversed.id])))
    refuse("taken back what is no edit before it");
}
