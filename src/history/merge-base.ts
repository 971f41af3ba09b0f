import type { ObjectId } from "../git/object.js";
import { type Commit, oldestFirst } from "./commit.js";
import type { Graph } from "./graph.js";
import { newestFirst } from "./log.js";

/** The edits that some versions all hold. */
interface SharedHistory {
  /** In the order of the merge plan. */
  readonly heads: readonly ObjectId[];
  /** A commit under those versions that holds exactly these edits. After a criss-cross there may be none. */
  readonly base: Commit | undefined;
}

/** Walks down from all versions at once, and stops where every path has met a shared edit. */
export function sharedHistory(graph: Graph, versions: readonly Commit[]): SharedHistory {
  const everyone = (1n << BigInt(versions.length)) - 1n;
  const belowShared = everyone + 1n;
  const marks = new Map<ObjectId, bigint>();
  const open = new Set<ObjectId>();
  const reach = (id: ObjectId, mark: bigint): void => {
    const all = (marks.get(id) ?? 0n) | mark;
    marks.set(id, all);
    if (all < belowShared) open.add(id);
    else open.delete(id);
  };
  for (const [i, version] of versions.entries()) reach(version.id, 1n << BigInt(i));

  const edits: Commit[] = [];
  const visited: Commit[] = [];
  for (const commit of newestFirst(graph, versions)) {
    open.delete(commit.id);
    visited.push(commit);
    let mark = marks.get(commit.id) as bigint;
    if (mark === everyone && commit.kind === "edit") {
      edits.push(commit);
      mark |= belowShared;
    }
    for (const parent of commit.parents) reach(parent, mark);
    if (open.size === 0) break;
  }
  const heads = edits
    .sort(oldestFirst)
    .map(({ id }) => id)
    .reverse();
  return { heads, base: visited.findLast((commit) => String(commit.heads) === String(heads)) };
}
