import { damaged, hasCode, MrdtError, messageOf, type Path, protocolError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { Tick } from "../git/pack/receive.js";
import { Ancestors, commitsBeyond, descends } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import { parentOf } from "../history/graph.js";
import { entryOf, newestFirst } from "../history/log.js";
import { rootsOf } from "../query/diff.js";
import { checkMerge } from "../repository/merge.js";
import type { Schema } from "../repository/schema/schemas.js";
import type { VersionReader } from "../repository/version-reader.js";
import { isKeyHash, MAX_KEYS } from "../sync/claims.js";
import { isBranchFault } from "../sync/faults.js";
import type { RefUpdate } from "../sync/transport.js";
import type { Mergeable } from "../type/contract.js";
import { type State, sameState } from "../type/encoding/state.js";
import type { PushedEdit } from "./auth.js";

/*
 * What a hub asks of a push whose commits are sound by themselves. Each function reads through `pushed`, which has those
 * commits on top of the hub's, since none is stored before all have passed.
 */

/** `current` is where the branch is. */
export function checkFastForward(
  { graph }: VersionReader,
  { branch, next }: RefUpdate,
  current: ObjectId,
): void {
  if (!descends(graph, graph.get(next), graph.get(current)))
    throw new MrdtError("FORBIDDEN", `The branch ${quote(branch)} may only fast-forward.`);
}

/** Keys become file names, and a key must lead to an edit that its push publishes. */
export function checkClaim(pushed: VersionReader, { branch, next, claim }: RefUpdate): void {
  if (!claim) return;
  if (claim.keys.length > MAX_KEYS || !claim.keys.every(isKeyHash))
    throw protocolError("the keys of a push are malformed or too many");
  const { graph } = pushed;
  const [commit] = pushed.knownCommits([claim.edit]).map((id) => graph.get(id));
  if (commit?.kind !== "edit" || commit.replica !== branch || !descends(graph, graph.get(next), commit))
    throw protocolError("keys are claimed for what is not an edit of the pushed branch");
}

/** The commits under `next` that none of the hub's `tips` leads to, parents first. */
export function unpublished({ graph }: VersionReader, next: ObjectId, tips: readonly ObjectId[]): Commit[] {
  return commitsBeyond(graph, [next], new Ancestors(graph, tips)).map((id) => graph.get(id));
}

/** Two commits with one stamp cannot be merged. It reads the commits that were made since the oldest new one. */
export async function checkStamps(
  { graph }: VersionReader,
  commits: readonly Commit[],
  tips: readonly ObjectId[],
  tick: Tick,
): Promise<void> {
  const stamped = commits.filter(({ stamp }) => stamp !== undefined);
  const byStamp = new Map(stamped.map(({ stamp, id }) => [stamp, id]));
  const check = ({ stamp, id }: Commit): void => {
    if ((byStamp.get(stamp) ?? id) === id) return;
    const reason = `Commit ${byStamp.get(stamp)} has the stamp of commit ${id}: it is forged, or one edit was migrated in two ways.`;
    throw new MrdtError("FORBIDDEN", reason);
  };
  stamped.forEach(check);
  const oldest = stamped.reduce((least, { clock }) => Math.min(least, clock), Infinity);
  const recent = tips.map((id) => graph.get(id)).filter(({ clock }) => clock >= oldest);
  for (const commit of newestFirst(graph, recent)) {
    if (commit.clock < oldest) return;
    check(commit);
    await tick(0, commits.length);
  }
}

/**
 * Two programs that give one new field different types could never be merged, so the second is refused.
 * Tells whether the schema of `next` is one that none of the `tips` has.
 */
export function checkFields(pushed: VersionReader, next: ObjectId, tips: readonly ObjectId[]): boolean {
  const { schema } = pushed.version(next);
  const others = new Set<Schema>();
  for (const id of tips) {
    try {
      const other = pushed.version(id).schema;
      if (other.header.id === schema.header.id) return false;
      others.add(other);
    } catch (error) {
      if (!isBranchFault(error)) throw error;
    }
  }
  for (const other of others) pushed.schemas.unite(other, schema);
  return true;
}

/** A merge that needs the application's code passes unchecked, unless the hub has that. */
export async function checkMerges(
  pushed: VersionReader,
  commits: readonly Commit[],
  hasAppCode: boolean,
  tick: Tick,
): Promise<void> {
  for (const [done, commit] of commits.entries()) {
    try {
      if (commit.kind === "merge") checkMerge(pushed, commit);
    } catch (error) {
      if (!hasCode(error, "DIVERGED", "MERGE_FAILED")) throw error;
      if (hasAppCode || error.code === "DIVERGED")
        throw damaged(`the merge ${commit.id} is wrong (${messageOf(error)})`);
    }
    await tick(done, commits.length);
  }
}

/** For `authorize`. An edit's paths are worked out if they are asked for. */
export function editsAmong(pushed: VersionReader, commits: readonly Commit[]): PushedEdit[] {
  return commits
    .filter(({ kind }) => kind === "edit")
    .map((edit) => ({
      ...entryOf(edit),
      get paths() {
        const [before, after] = rootsOf(pushed, parentOf(pushed.graph, edit), edit);
        const paths = Array.from(
          writtenPaths(after.type, before.state, after.state),
          (path) => [JSON.stringify(path), path] as const,
        );
        return [...new Map(paths).values()];
      },
    }));
}

/** Unlike a diff, this goes by the states: an equal value under a new stamp can still win over someone's write. */
function* writtenPaths(
  type: Mergeable<unknown>,
  before: State,
  after: State,
  path: Path = [],
): Generator<Path> {
  if (sameState(before, after)) return;
  let isExplained = false;
  for (const { key, before: old, after: part, detail } of (type.child && type.diff?.(before, after)) ?? []) {
    const further = key === undefined ? path : [...path, key];
    const isWithin =
      old && part && !detail && old.type === part.type && sameState(old.incarnations, part.incarnations);
    if (isWithin && !sameState(old.state, part.state))
      yield* writtenPaths(part.type, old.state, part.state, further);
    else yield further;
    isExplained = true;
  }
  if (!isExplained) yield path;
}
