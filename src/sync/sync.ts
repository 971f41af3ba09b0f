import { hasCode, MrdtError, quote } from "../errors.js";
import type { Branch } from "../repository/branch/branch.js";
import type { Tip } from "../repository/merge.js";
import { verifyAndCopy } from "../repository/verify.js";
import { fetchBranches, mergeFetched, skippedWarnings } from "./pull.js";
import { push } from "./push.js";
import { RemoteSession } from "./session.js";
import type { Address } from "./transport.js";

/** What a pull or a sync had to leave out. */
export interface SyncResult {
  /** The remotes that could not be reached, or refused. */
  readonly failed: { readonly remote: string; readonly error: MrdtError }[];
  /** The branches that could not be read or merged, on remotes that did work. */
  readonly skipped: { readonly remote: string; readonly replica: string; readonly error: MrdtError }[];
}

export interface Peers {
  /** Of this store, or of another in this process. */
  readonly branches: readonly Branch[];
  readonly commits: readonly Tip[];
  readonly remotes: readonly Address[];
}

/** Merges all `peers` into a branch in one commit, and with `bothWays` then hands the result back to each. */
export async function sync(branch: Branch, peers: Peers, bothWays: boolean): Promise<SyncResult> {
  const { repo, name } = branch;
  const tips = [...peers.commits];
  for (const peer of peers.branches) tips.push(await copyTip(peer, branch));
  const sessions = peers.remotes.map((address) => new RemoteSession(repo, address));
  const failures = new Map<RemoteSession, unknown>();
  const working = (): RemoteSession[] => sessions.filter((session) => !failures.has(session));
  const onEach = async (work: (session: RemoteSession) => Promise<unknown>): Promise<void> => {
    await Promise.all(
      working().map((session) => work(session).catch((error) => failures.set(session, error))),
    );
    checkAnyLeft(sessions, failures);
  };

  let fetched: RemoteSession[];
  try {
    await onEach(async (session) =>
      fetchBranches(
        session,
        bothWays ? { branch: name, next: (await branch.latest()).commit.id } : undefined,
      ),
    );
    fetched = working();
    const before = branch.version.commit.id;
    await mergeFetched(branch, fetched, tips);
    if (!bothWays && branch.version.commit.id === before) checkNotStuck(fetched);
    if (bothWays) {
      for (const peer of peers.branches) await peer.mergeTips([await copyTip(branch, peer)]);
      await onEach((session) => push(branch, session));
    }
  } finally {
    await Promise.all(sessions.map((session) => session.close()));
  }

  const result: SyncResult = { failed: [], skipped: [] };
  for (const session of sessions) {
    const remote = session.address.label;
    if (failures.has(session)) result.failed.push({ remote, error: failures.get(session) as MrdtError });
    if (!fetched.includes(session)) continue;
    for (const [replica, error] of session.branches.unreadable)
      result.skipped.push({ remote, replica, error });
    for (const warning of skippedWarnings(session).values()) repo.warn(warning);
  }
  return result;
}

/** A pull that could take nothing in fails, if that is for a failed merge, or if no branch at all is left. */
function checkNotStuck(sessions: readonly RemoteSession[]): void {
  const faults = sessions.flatMap(({ branches }) => [...branches.unreadable.values()]);
  const isNoneLeft = sessions.every(({ branches }) => branches.tips.size === 0);
  const fault = faults.find(({ code }) => isNoneLeft || code === "MERGE_FAILED");
  if (!fault) return;
  // The error is the merge's own, so these are what names the branch.
  for (const session of sessions)
    for (const warning of skippedWarnings(session).values()) session.repo.warn(warning);
  throw fault;
}

/** A sync goes on while any remote works, unless it was aborted. */
function checkAnyLeft(
  sessions: readonly RemoteSession[],
  failures: ReadonlyMap<RemoteSession, unknown>,
): void {
  const errors = sessions.flatMap((session) => failures.get(session) ?? []);
  const fatal = errors.find((error) => !(error instanceof MrdtError) || hasCode(error, "ABORTED"));
  if (fatal) throw fatal;
  if (errors.length < sessions.length || errors.length === 0) return;
  const [first, second] = errors as [MrdtError, MrdtError?];
  if (!second) throw first;
  const reasons = sessions.map(
    ({ address }, i) => `\n${quote(address.label)}: ${(errors[i] as MrdtError).message}`,
  );
  throw new MrdtError(first.code, `Every remote failed.${reasons.join("")}`, {
    cause: new AggregateError(errors),
  });
}

/** The latest version of `from`, brought into the repository of `to`. */
async function copyTip(from: Branch, to: Branch): Promise<Tip> {
  const { commit } = await from.latest();
  await verifyAndCopy(from.repo, to.repo, [commit.id]);
  return [from.name, commit.id];
}
