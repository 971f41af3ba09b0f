import { invalidArgument, MrdtError, quote } from "../errors.js";
import { isObjectId, type ObjectId } from "../git/object.js";
import { isBranchName } from "../git/refs/branch-name.js";
import { taggedCommit } from "../git/tags.js";
import type { OpenBranches } from "../repository/branch/open-branches.js";
import type { Repository } from "../repository/repository.js";
import type { Version } from "../repository/version.js";

/** `HEAD`, a replica's name, a tag, or a commit id or its start, followed by any of Git's `~n` and `^n`. */
export function resolveRevision(branches: OpenBranches, revision: unknown): Version {
  const { repo } = branches;
  if (typeof revision !== "string") throw invalidArgument("a commit id or a replica's name", revision);
  const refuse = (reason: string): never => {
    throw new MrdtError("UNKNOWN_REVISION", `${repo.label} has no revision ${quote(revision)}: ${reason}.`);
  };
  const [, start = "", steps = ""] = /^([^~^]*)((?:[~^]\d*)*)$/.exec(revision) ?? [];
  const name = start === "HEAD" ? (repo.git.refs.defaultName() ?? refuse("it has no replica yet")) : start;
  const tip = isBranchName(name) ? (branches.tipOf(name) ?? taggedCommit(repo.git, name)) : undefined;
  const [id, another] = tip ? [tip] : commitsStartingWith(repo, name.toLowerCase());
  if (!id) return refuse("no replica or tag has that name, and no commit that id");
  if (another) refuse("several commits start so. Give more digits");

  let version = repo.version(id);
  for (const [, operator, digits] of steps.matchAll(/([~^])(\d*)/g)) {
    const n = digits ? Number(digits) : 1;
    const [times, parent] = operator === "~" ? [n, 0] : [Math.min(n, 1), n - 1];
    let { commit } = version;
    for (let i = 0; i < times; i++) {
      commit = repo.graph.get(commit.parents[parent] ?? refuse(`commit ${commit.id} has no such parent`));
    }
    version = repo.version(commit.id);
  }
  return version;
}

function commitsStartingWith({ git: { objects }, graph }: Repository, prefix: string): ObjectId[] {
  if (!/^[0-9a-f]{4,40}$/.test(prefix)) return [];
  const ids = isObjectId(prefix) ? [prefix] : objects.startingWith(prefix);
  return ids.filter((id) => graph.isCached(id) || objects.get(id)?.kind === "commit");
}
