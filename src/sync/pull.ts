import { asWarning, damaged, type MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { Branch } from "../repository/branch/branch.js";
import { mergeVersions, type Source, sourcesOf, type Tip } from "../repository/merge.js";
import type { BranchList } from "../repository/repository.js";
import { Transaction } from "../repository/transaction.js";
import { halves, mergeFaultOf } from "./faults.js";
import type { RemoteSession } from "./session.js";
import type { Offer } from "./transport.js";

/*
 * The one way by which a remote's commits reach a branch, and the rules for when a branch at fault is skipped. Sync, live
 * sync, fences, exclusive updates, waits and clones all come through here.
 */

export async function pull(branch: Branch, session: RemoteSession): Promise<void> {
  await fetchBranches(session);
  await mergeFetched(branch, [session]);
}

/** The first half of a pull. A remote that has branches but no readable one is not a store of this kind. */
export async function fetchBranches(session: RemoteSession, offer?: Offer): Promise<BranchList> {
  const branches = await session.fetch(offer);
  const [first] = branches.unreadable.values();
  if (first && branches.tips.size === 0) throw first;
  const { strictFor } = session.options;
  if (strictFor === undefined) return branches;
  const remote = quote(session.address.label);
  for (const [name, error] of branches.unreadable) {
    // Another program's branch holds no edits.
    if (error.code === "NOT_A_STORE" && name !== strictFor) continue;
    throw asWarning(
      `The replica ${quote(name)} of ${remote} cannot be read, and this call must not miss its edits.`,
      error,
    );
  }
  if (branches.isIncomplete)
    throw damaged(`${remote} cannot read a replica whose edits this call must not miss`);
  return branches;
}

/**
 * The second half: merges `others` and what the sessions have fetched, in one commit. A branch that cannot be merged
 * becomes unreadable, unless a session is strict.
 */
export async function mergeFetched(
  branch: Branch,
  sessions: readonly RemoteSession[],
  others: readonly Tip[] = [],
): Promise<void> {
  const { repo, name } = branch;
  const lists = sessions.map(({ branches }) => branches);
  const fetched = lists.flatMap(({ tips }) => [...tips]);
  const [required, optional] = [sourcesOf(repo, others), sourcesOf(repo, fetched)];
  const isStrict = sessions.some(({ options }) => options.strictFor !== undefined);
  const faults = new Map<ObjectId, MrdtError>();

  await branch.merge((tx, ours) => {
    faults.clear();
    try {
      return mergeVersions(tx, name, ours, [...required, ...optional]);
    } catch (error) {
      if (optional.length === 0 || !mergeFaultOf(error)) throw error;
    }
    // Of two branches that exclude each other the first is kept, and the replica's own must be, or it could not push.
    const sound = [...required];
    const sortOut = (group: readonly Source[]): void => {
      try {
        mergeVersions(new Transaction(repo), name, ours, [...sound, ...group]);
        for (const source of group) sound.push(source);
      } catch (error) {
        const fault = mergeFaultOf(error);
        if (!fault || group.length === 0) throw error;
        if (group.length > 1) halves(group).forEach(sortOut);
        else for (const { commit } of group) faults.set(commit.id, fault);
      }
    };
    for (const group of [
      [],
      optional.filter((source) => source.name === name),
      optional.filter((source) => source.name !== name),
    ])
      sortOut(group);
    const culprit = optional.find(({ commit }) => faults.has(commit.id));
    if (isStrict && culprit) {
      const consequence = `The replica ${quote(culprit.name)} cannot be merged, and this call must not miss its edits.`;
      throw asWarning(consequence, faults.get(culprit.commit.id));
    }
    return mergeVersions(tx, name, ours, sound);
  });

  for (const { tips, unreadable } of lists) {
    for (const [name, id] of tips) {
      const fault = faults.get(id);
      if (fault && tips.delete(name)) unreadable.set(name, fault);
    }
  }
}

/** A warning for each branch that the session's last pull left out, by its name. */
export function skippedWarnings({ address, branches }: RemoteSession): Map<string, MrdtError> {
  const warning = (name: string, error: MrdtError): MrdtError =>
    asWarning(
      `The replica ${quote(name)} of ${quote(address.label)} cannot be read or merged, and is left out.`,
      error,
    );
  return new Map(Array.from(branches.unreadable, ([name, error]) => [name, warning(name, error)]));
}
