import { MrdtError, type Path, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { Commit } from "../history/commit.js";
import { sharedHistory } from "../history/merge-base.js";
import { mergeHeads } from "../repository/merge.js";
import type { Root } from "../repository/version.js";
import type { VersionReader } from "../repository/version-reader.js";
import type { Change } from "../type/change.js";
import type { Part } from "../type/contract.js";
import { changesAt } from "../type/diff.js";
import { type ResolvedPath, resolvePath } from "../type/path.js";

/** A merge commit, taken apart. */
export interface Explanation {
  /** The commit that holds exactly the edits that all sides share. After a criss-cross there may be none. */
  readonly base: string | undefined;
  /** The latest of the shared edits. With no `base`, the changes are against the merge of these. */
  readonly shared: readonly string[];
  /** The parents, in order. */
  readonly sides: readonly { readonly commit: string; readonly changes: Iterable<Change> }[];
  readonly result: Iterable<Change>;
}

/** Can be iterated any number of times, and reads only as far as it is. */
export function lazily<T>(start: () => Iterator<T>): Iterable<T> {
  return { [Symbol.iterator]: start };
}

/** The values of some commits, under one type that covers them all. */
export function rootsOf<C extends readonly Commit[]>(
  repo: VersionReader,
  ...commits: C
): { [I in keyof C]: Part } {
  const type = repo.typeOf(commits);
  return commits.map((commit) => ({ type, state: repo.stateOf(commit) })) as never;
}

export function mustResolvePath(repo: VersionReader, commit: Commit, path: Path): ResolvedPath {
  return mustResolveIn(repo, repo.rootOf(commit), path, commit.id);
}

/** The application's type goes first, so that a part looks as it does within the whole value. `id` names the version. */
export function mustResolveIn(
  repo: VersionReader,
  { schema, state }: Root,
  path: Path,
  id: ObjectId,
): ResolvedPath {
  const resolved =
    resolvePath({ type: repo.type, state }, path) ?? resolvePath({ type: schema.type, state }, path);
  if (resolved) return resolved;
  throw new MrdtError("OUT_OF_RANGE", `there is nothing here in commit ${id}.`, { path });
}

export function diffCommits(repo: VersionReader, from: Commit, to: Commit, path: Path): Iterable<Change> {
  return lazily(() => changesAt(...rootsOf(repo, from, to), path));
}

export function explain(repo: VersionReader, merge: Commit): Explanation {
  if (merge.kind !== "merge") {
    const what = merge.kind === "edit" ? `an edit, ${quote(merge.message.slice(0, 40))}` : "the root";
    throw new MrdtError("INVALID_ARGUMENT", `Only a merge can be explained, but ${merge.id} is ${what}.`);
  }
  const parents = merge.parents.map((id) => repo.graph.get(id));
  const { heads, base } = sharedHistory(repo.graph, parents);
  const since = (commit: Commit): Iterable<Change> =>
    base ? diffCommits(repo, base, commit, []) : lazily(() => sinceShared(repo, heads, commit));
  return {
    base: base?.id,
    shared: heads,
    sides: parents.map((parent) => ({ commit: parent.id, changes: since(parent) })),
    result: since(merge),
  };
}

/** Against the value that a replica would have if it held just the edits under `heads`. */
function sinceShared(repo: VersionReader, heads: readonly string[], commit: Commit): Iterator<Change> {
  const { state } = mergeHeads(repo, heads);
  const type = repo.typeOf([commit]);
  return changesAt({ type, state }, { type, state: repo.stateOf(commit) }, []);
}
