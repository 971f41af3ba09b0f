import { hasCode } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { Ancestors } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import type { Graph } from "../history/graph.js";

/**
 * A test of whether one of `tips` leads to a commit. A commit that cannot be read is a dead end, so one damaged branch
 * does not hide what the others lead to. So is every commit after the first `limit` that are read.
 */
export function under(graph: Graph, tips: Iterable<ObjectId>, limit = Infinity): (id: ObjectId) => boolean {
  const starts = new Set(tips);
  let ancestors: Ancestors | undefined;
  let reads = 0;
  return (id) => {
    if (starts.has(id)) return true;
    const sought = starts.size > 0 && tryGet(graph, id);
    if (!sought) return false;
    ancestors ??= new Ancestors(
      {
        get: (each) => (reads++ < limit && tryGet(graph, each)) || deadEnd(sought, each),
        // A search that may give up is not worth a cache file.
        shortcuts: limit === Infinity ? graph.shortcuts : undefined,
      },
      starts,
    );
    return ancestors.has(id);
  };
}

function tryGet(graph: Graph, id: ObjectId): Commit | undefined {
  try {
    return graph.get(id);
  } catch (error) {
    if (hasCode(error, "DAMAGED", "NOT_A_STORE", "NEWER_FORMAT")) return undefined;
    throw error;
  }
}

/** Stands in for the commit `id`, and leads nowhere. Its other fields, which are those of `model`, decide nothing. */
function deadEnd(model: Commit, id: ObjectId): Commit {
  return { ...model, id, clock: 0, parents: [], heads: [], skip: undefined };
}
