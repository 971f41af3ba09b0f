import type { ObjectId } from "../git/object.js";
import { commitsBeyond, headsOf, holds } from "../history/ancestry.js";
import type { Repository } from "../repository/repository.js";

/** Commits that hold all the `kept` edits under `edit`, which is not kept itself. `tips` are those of the branches. */
export function keptHistory(
  repo: Repository,
  edit: ObjectId,
  kept: { has(id: ObjectId): boolean },
  tips: readonly ObjectId[],
): ObjectId[] {
  const isReadable = repo.knownCommits([edit]).length > 0;
  const below = isReadable
    ? commitsBeyond(repo.graph, [edit], kept).flatMap((id) => repo.graph.get(id).parents)
    : tips;
  return fewest(
    repo,
    below.filter((id) => kept.has(id)),
    tips,
  );
}

/** Commits that hold all the edits of `versions`. One is best: a ref holds one, and version 0.1 reads one row. */
function fewest(repo: Repository, versions: readonly ObjectId[], tips: readonly ObjectId[]): ObjectId[] {
  const { graph } = repo;
  const known = new Set(repo.knownCommits(versions));
  const heads = headsOf(
    graph,
    Array.from(known, (id) => graph.get(id)),
  );
  const whole =
    heads.length > 1 && repo.knownCommits(tips).find((tip) => holds(graph, graph.get(tip), heads));
  return [...(whole ? [whole] : heads), ...new Set(versions.filter((id) => !known.has(id)))];
}
