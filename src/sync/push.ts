import { setTimeout as sleep } from "node:timers/promises";
import { asWarning, hasCode, MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { Ancestors, descends, holds } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import type { Branch } from "../repository/branch/branch.js";
import { mergeVersions, sourcesOf } from "../repository/merge.js";
import { Transaction } from "../repository/transaction.js";
import { instalments } from "./instalments.js";
import { perRemote } from "./per-remote.js";
import { pull } from "./pull.js";
import type { RemoteSession } from "./session.js";

/** A push that loses a race loses to one that won. So many in a row therefore mean that the branch is stuck. */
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
  return inPushQueue(branch, session, async () => {
    for (let races = 0; races < MAX_ATTEMPTS; ) {
      const fault = session.branches.unreadable.get(branch.name);
      const result = await pushBacklog(branch, session);
      if (result === "done") return;
      if (result === "raced") {
        // A push can mend a branch whose commits a hub has lost, but no other unreadable one.
        if (fault && session.branches.unreadable.has(branch.name)) throw fault;
        await sleep(Math.random() * 10 * races++);
      }
      if (result !== "advanced") await pull(branch, session);
    }
    const reason = `The remote's branch ${quote(branch.name)} refused ${MAX_ATTEMPTS} pushes in a row. Try again.`;
    throw new MrdtError("LOCKED", reason);
  });
}

/**
 * Pushes instalment by instalment. It is `advanced` if the last must first be merged with the branch that the others
 * have made, and `shrunk` if the remote wants smaller ones.
 */
async function pushBacklog(
  branch: Branch,
  session: RemoteSession,
): Promise<"done" | "advanced" | "raced" | "shrunk"> {
  const { repo, name } = branch;
  const tipThere = (): ObjectId | undefined => session.branches.tips.get(name);
  const goal = await goalOf(branch, tipThere());
  if (!goal) return "done";
  const haves = [...session.branches.tips.values()];
  let [commits, bytes] = [0, 0];
  for await (const instalment of instalments(repo, [goal.id], haves, session.instalmentBytes)) {
    const expected = tipThere();
    const { reached, isLast } = instalment;
    if (isLast && expected && !descends(repo.graph, goal, repo.graph.get(expected))) return "advanced";
    commits += instalment.commits;
    bytes += instalment.bytes;
    const next = isLast ? goal.id : stopAt(branch, expected, reached);
    if (!next) continue;
    try {
      if ((await session.push({ branch: name, expected, next })) !== "moved") return "raced";
    } catch (error) {
      if (!hasCode(error, "TOO_LARGE")) throw error;
      if (commits <= 1 || session.instalmentBytes < 1) {
        // Only merges are left, which every replica can make for itself.
        if (isPublished(branch, session.branches.tips.values())) return "done";
        const what = `The ${repo.graph.get(next).kind} ${next} is one commit, so it cannot go in instalments.`;
        throw asWarning(
          `${what} Raise the remote's limit, which on a hub is maxBytes, or else its heap.`,
          error,
        );
      }
      session.instalmentBytes = Math.min(session.instalmentBytes, bytes) / 2;
      await session.close();
      return "shrunk";
    }
    [commits, bytes] = [0, 0];
  }
  return "done";
}

/** The commit that the remote's branch, which is at `expected`, should move to, if it should. */
async function goalOf(branch: Branch, expected: ObjectId | undefined): Promise<Commit | undefined> {
  const { repo, name } = branch;
  const { commit } = branch.version;
  if (expected === undefined) return commit;
  const theirs = repo.graph.get(expected);
  const isOtherTree = String(theirs.heads) === String(commit.heads) && theirs.tree !== commit.tree;
  if (commit.heads.length === 0 || (holds(repo.graph, theirs, commit.heads) && !isOtherTree))
    return undefined;
  if (descends(repo.graph, commit, theirs)) return commit;
  // The remote's branch may have a merge commit that brought no edit here, and was passed over.
  const published = repo.version(expected);
  const merged = await branch.merge((tx, ours) =>
    mergeVersions(tx, name, published, [{ commit: ours.commit, name }]),
  );
  return merged.commit.id === expected ? undefined : merged.commit;
}

/**
 * A commit on the way, which leads to `expected` and to what an instalment has `reached`. It is a new merge if the backlog
 * has several lines of history. There is none if the instalment brings no edit, or that merge needs code that is not here.
 */
function stopAt(
  { repo, name }: Branch,
  expected: ObjectId | undefined,
  reached: readonly ObjectId[],
): ObjectId | undefined {
  const tx = new Transaction(repo);
  const start = repo.version(expected ?? (reached[0] as ObjectId));
  try {
    const { id } = mergeVersions(
      tx,
      name,
      start,
      sourcesOf(
        repo,
        reached.map((id) => [name, id]),
      ),
    ).commit;
    tx.stage();
    return id === expected ? undefined : id;
  } catch (error) {
    if (hasCode(error, "MERGE_FAILED")) return undefined;
    throw error;
  }
}

/** `last` is the end of the last push that waits. */
const queueOf = perRemote<Branch, { last: Promise<void> }>(() => ({ last: Promise.resolve() }));

/** Pushes of one replica to one remote all move one branch. Queueing keeps a busy caller from starving the others. */
export async function inPushQueue<T>(
  branch: Branch,
  { address }: RemoteSession,
  work: () => Promise<T>,
): Promise<T> {
  const queue = queueOf(branch, address);
  const before = queue.last;
  let end = (): void => {};
  queue.last = new Promise<void>((resolve) => {
    end = resolve;
  });

  await before;
  const timer = setTimeout(end, MAX_QUEUED_MS);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
    end();
  }
}
