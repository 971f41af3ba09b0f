import type { ObjectId } from "../git/object.js";
import { descends, holds } from "../history/ancestry.js";
import type { Branch } from "./branch.js";
import { join, type Source } from "./join.js";
import type { Repository } from "./repository.js";

/** Another store, as a place to fetch from and push to. It merges nothing itself. */
export interface Remote {
  /** Copies into `repo` what it lacks of every branch, checked, and returns the branches' tips by name. */
  fetch(repo: Repository): Promise<Map<string, ObjectId>>;
  /** Sends `next` and moves the branch there, if it is still at `expected`. Tells whether it did. */
  push(repo: Repository, branch: string, expected: ObjectId | undefined, next: ObjectId): Promise<boolean>;
  close(): Promise<void>;
}

/** Opens what a user gave as a remote, for a replica of `repo`, or refuses it. */
export type OpenRemote = (address: unknown, repo: Repository) => Promise<Remote>;

export function sourcesOf(repo: Repository, tips: ReadonlyMap<string, ObjectId>): Source[] {
  return [...tips].map(([name, id]) => ({ name, commit: repo.graph.get(id) }));
}

export async function mergeInto(branch: Branch, sources: readonly Source[]): Promise<void> {
  await branch.merge((tx, version) => join(tx, branch.name, version, sources));
}

/** Fast-forwards the remote's branch of the same name, last seen at `tip`. A lost race is fetched and merged. */
export async function publish(branch: Branch, remote: Remote, tip: ObjectId | undefined): Promise<void> {
  const { repo, name } = branch;
  for (let expected = tip; ; ) {
    let { commit } = branch.version;
    if (expected !== undefined) {
      const theirs = repo.version(expected);
      if (holds(repo.graph, theirs.commit, commit.heads) && theirs.commit.tree <= commit.tree) return;
      // A copy of this replica may have published a merge commit that brought no edit here, and was passed over.
      if (!descends(repo.graph, commit, theirs.commit)) {
        ({ commit } = await branch.merge((tx, ours) =>
          join(tx, name, theirs, [{ commit: ours.commit, name }]),
        ));
      }
    }
    if (await remote.push(repo, name, expected, commit.id)) return;
    const tips = await remote.fetch(repo);
    await mergeInto(branch, sourcesOf(repo, tips));
    expected = tips.get(name);
  }
}
