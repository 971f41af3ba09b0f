import { damaged, hasCode, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { taggedCommit } from "../git/tags.js";
import { commitsBeyond } from "../history/ancestry.js";
import { type Commit, checkLimits, makeCommit } from "../history/commit.js";
import { checkLineage } from "../history/lineage.js";
import { checkMerge } from "../repository/merge.js";
import type { Repository } from "../repository/repository.js";
import { checkValue } from "../repository/soundness.js";
import type { Store } from "../store/store.js";
import { canonical, type Link } from "../type/encoding/chunk.js";
import { checkFiles } from "./check-files.js";
import { type Problem, Problems } from "./problems.js";

export interface Report {
  readonly objects: number;
  readonly commits: number;
  /** The merges that could not be made again, for want of the application's merge function. */
  readonly uncheckedMerges: number;
  readonly problems: readonly Problem[];
}

/** Checks all files, and all history that a replica, a tag or a key leads to. It changes no data. */
export function fsck(store: Store<unknown>): Report {
  store.calls.checkOpen();
  const { repo } = store;
  const problems = new Problems();
  const objects = checkFiles(repo.git, problems);
  const commits = readHistory(repo, problems);
  const seen = new Set<string>();
  // A value is checked by what it changes, which says nothing if its parent's is damaged.
  const unsound = new Set<ObjectId>();
  let uncheckedMerges = 0;
  for (const id of commits) {
    const where = `commit ${id}`;
    problems.check(where, () => checkCommit(repo, repo.graph.get(id)));
    unsound.add(id);
    problems.check(where, () => {
      const { commit } = repo.version(id);
      checkChunks(repo.chunks.root(commit.tree), seen, (work) => problems.check(where, work));
      if (commit.parents.some((parent) => unsound.has(parent))) return;
      checkValue(repo, commit);
      unsound.delete(id);
      if (commit.kind === "merge" && !isChecked(repo, commit)) uncheckedMerges++;
    });
  }
  return { objects, commits: commits.length, uncheckedMerges, problems: problems.all };
}

/** The commits that can be read, parents first. */
function readHistory({ git, graph }: Repository, problems: Problems): ObjectId[] {
  const { refs } = git;
  const tips = (
    noun: string,
    names: () => string[],
    get: (name: string) => ObjectId | undefined,
  ): ObjectId[] =>
    (problems.check("refs", names) ?? []).flatMap(
      (name) =>
        problems.check(`${noun} ${quote(name)}`, () => {
          const id = get(name);
          return id && graph.get(id).id;
        }) ?? [],
    );
  return commitsBeyond(
    graph,
    [
      ...tips(
        "replica",
        () => refs.names(),
        (name) => refs.get(name),
      ),
      ...tips(
        "tag",
        () => refs.tags.names(),
        (name) => taggedCommit(git, name),
      ),
      ...tips(
        "key",
        () => refs.keys.names(),
        (name) => refs.keys.get(name),
      ),
    ],
    { has: (id) => !problems.check("history", () => graph.get(id)) },
  );
}

function checkCommit({ graph }: Repository, commit: Commit): void {
  const copy = makeCommit(commit);
  if (copy.commit.id !== commit.id) throw damaged("it is not in the form that mrdt writes");
  checkLimits(commit);
  checkLineage(graph, commit);
}

/** Each chunk must be there, and encode to the same id again. */
function checkChunks(root: Link, seen: Set<string>, attempt: (work: () => void) => void): void {
  const stack = [root];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const link = next;
    const name = `${link === root ? "root" : link.kind} ${link.id}`;
    if (seen.has(name)) continue;
    seen.add(name);
    attempt(() => {
      for (const child of link.load().links) stack.push(child);
      if (canonical(link).chunk.header && link !== root) throw damaged(`chunk ${link.id} is malformed`);
    });
  }
}

/** False if merging again takes code which is not here. */
function isChecked(repo: Repository, merge: Commit): boolean {
  try {
    checkMerge(repo, merge);
    return true;
  } catch (error) {
    if (hasCode(error, "MERGE_FAILED")) return false;
    throw error;
  }
}
