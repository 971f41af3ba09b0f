import { setTimeout as sleep } from "node:timers/promises";
import { MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { Ancestors, descends, holds } from "../history/ancestry.js";
import type { Branch } from "../repository/branch/branch.js";
import { mergeVersions } from "../repository/merge.js";
import { pull } from "./pull.js";
import type { RemoteSession } from "./session.js";

/** A push that loses a race loses to one that won, so so many in a row mean that the branch is stuck. */
export const MAX_ATTEMPTS = 30;
/** The push queue only saves work, so a push that takes longer than this holds up nobody. */
const MAX_QUEUED_MS = 1000;

/** Whether these tips of a remote hold every edit of the branch. Its merge commits do not count. */
export function isPublished({ repo, version }: Branch, tips: Iterable<ObjectId>): boolean {
  const published = new Ancestors(repo.graph, tips);
  return version.commit.heads.every((id) => published.has(id));
}

/** After a pull, fast-forwards the remote's branch of the same name. A lost race is pulled and tried again. */
export function push(branch: Branch, session: RemoteSession): Promise<void> {
  const { repo, name } = branch;
  return inPushQueue(branch, session, async () => {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const { tips, unreadable } = session.branches;
      const expected = tips.get(name);
      let { commit } = branch.version;
      if (expected !== undefined) {
        const theirs = repo.graph.get(expected);
        const isThere = holds(repo.graph, theirs, commit.heads) && theirs.tree <= commit.tree;
        if (isThere || commit.heads.length === 0) return;
        // A copy of this replica may have published a merge commit that brought no edit here, and was passed over.
        if (!descends(repo.graph, commit, theirs)) {
          const published = repo.version(expected);
          ({ commit } = await branch.merge((tx, ours) =>
            mergeVersions(tx, name, published, [{ commit: ours.commit, name }]),
          ));
        }
      }
      if ((await session.push({ branch: name, expected, next: commit.id })) === "moved") return;
      // A push can mend a branch whose commits a hub has lost, but no other unreadable one.
      const fault = unreadable.get(name);
      if (fault) throw fault;
      await sleep(Math.random() * 10 * attempt);
      await pull(branch, session);
    }
    throw new MrdtError(
      "LOCKED",
      `The remote's branch ${quote(name)} refused ${MAX_ATTEMPTS} pushes in a row. Try again.`,
    );
  });
}

/** The end of the last push that waits, by the remote's id. */
const queues = new WeakMap<Branch, Map<string, Promise<void>>>();

/** Pushes of one replica to one remote all move one branch. Queueing keeps a busy caller from starving the others. */
export async function inPushQueue<T>(
  branch: Branch,
  { address }: RemoteSession,
  work: () => Promise<T>,
): Promise<T> {
  const last = queues.get(branch) ?? new Map<string, Promise<void>>();
  const before = last.get(address.id);
  let end = (): void => {};
  const ended = new Promise<void>((resolve) => {
    end = resolve;
  });
  queues.set(branch, last.set(address.id, ended));
  await before;
  const timer = setTimeout(end, MAX_QUEUED_MS);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
    end();
  }
}
