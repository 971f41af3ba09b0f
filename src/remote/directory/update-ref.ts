import { hasCode } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import type { Swap } from "../../git/refs/refs.js";
import { Ancestors, commitsBeyond } from "../../history/ancestry.js";
import { ALL_BRANCHES } from "../../repository/branch/remove.js";
import type { Repository } from "../../repository/repository.js";
import { holdsEdits } from "../../sync/claims.js";
import type { Claim, PushResult, RefUpdate } from "../../sync/transport.js";

/**
 * Applies a push to a directory that has its commits.
 *
 * Files cannot be moved together, so a claim moves its keys first, under the branch's lock, and the move of the
 * branch decides. A crash in between leaves keys at an edit that is on no branch and has not won. That edit held
 * the earlier winners, though. So one rule serves always: a claim must hold all that is published of the history
 * of each key. Locks are taken in one order: keys, all branches, each branch.
 */
export function updateRef(repo: Repository, update: RefUpdate): Promise<PushResult> {
  const { refs } = repo.git;
  const { claim } = update;
  if (!claim) return moveBranch(repo, update);
  return refs.keys.withLocks(claim.keys, async (swaps) => {
    const holders = new Map(claim.keys.map((key) => [key, refs.keys.get(key)]));
    repo.git.objects.refresh();
    for (const holder of new Set(holders.values()))
      if (holder && !(await follows(repo, claim, holder))) return "stale";

    let isStale = false;
    const holdsAll = (): boolean => {
      isStale = claim.serializable && !holdsEdits(repo, claim, publishedTips(repo));
      return !isStale;
    };
    const outcome = await moveBranch(repo, update, async () => {
      if (!holdsAll()) return false;
      for (const [key, swap] of swaps) if (!(await swap(holders.get(key), claim.edit))) return false;
      // Stock Git does not use the lock queue.
      return holdsAll();
    });
    return isStale ? "stale" : outcome;
  });
}

async function moveBranch(
  repo: Repository,
  { branch, expected, next, claim, check }: RefUpdate,
  prepare?: () => Promise<boolean>,
): Promise<PushResult> {
  const { refs, objects } = repo.git;
  const move = (): Promise<boolean> => {
    if (check) {
      const { tips } = repo.branches();
      objects.refresh();
      check([...tips.values()]);
    }
    return refs.withLocks([branch, ...(claim?.serializable ? refs.names() : [])], (swaps) =>
      (swaps.get(branch) as Swap)(expected, next, prepare),
    );
  };
  const moved = await (expected === undefined || claim?.serializable || check
    ? refs.withLock(ALL_BRANCHES, move)
    : move());
  return moved ? "moved" : "raced";
}

/** Whether the claim holds all that is published of the history of a key's `holder`. */
async function follows(repo: Repository, claim: Claim, holder: ObjectId): Promise<boolean> {
  const { graph, git } = repo;
  if (holdsEdits(repo, claim, [holder])) return true;
  if (new Ancestors(graph, publishedTips(repo)).has(holder)) return false;
  // Its writer may be slow rather than dead. After this it has moved its branch, or never will.
  await git.refs.settle(graph.get(holder).replica);
  const published = new Ancestors(graph, publishedTips(repo));
  const below = commitsBeyond(graph, [holder], published).flatMap((id) => graph.get(id).parents);
  return holdsEdits(
    repo,
    claim,
    [holder, ...below].filter((id) => published.has(id)),
  );
}

/** A branch that cannot be read may hold anything, so it is an error, unless it is another program's. */
export function publishedTips(repo: Repository): ObjectId[] {
  return [...repo.git.refs.list().values()].flatMap((tip) => {
    if (typeof tip !== "string") throw tip;
    try {
      return repo.version(tip).commit.id;
    } catch (error) {
      if (hasCode(error, "NOT_A_STORE")) return [];
      throw error;
    }
  });
}
