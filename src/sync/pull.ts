import { asWarning, damaged, hasCode, type MrdtError, quote } from "../errors.js";
import type { Branch } from "../repository/branch/branch.js";
import type { Tip } from "../repository/merge.js";
import type { BranchList } from "../repository/repository.js";
import type { RemoteSession } from "./session.js";
import type { Offer } from "./transport.js";

/*
 * The one way by which a remote's commits reach a branch, and the rules for which branches may be skipped. Sync, live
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
 * The second half: merges `others` and what the sessions have fetched, in one commit. Damage deep in a collection may
 * show only now. Then the branches are merged one by one, and those at fault become unreadable.
 */
export async function mergeFetched(
  branch: Branch,
  sessions: readonly RemoteSession[],
  others: readonly Tip[] = [],
): Promise<void> {
  const lists = sessions.map(({ branches }) => branches);
  try {
    await branch.mergeTips([...others, ...lists.flatMap(({ tips }) => [...tips])]);
  } catch (error) {
    if (!hasCode(error, "DAMAGED") || sessions.some(({ options }) => options.strictFor)) throw error;
    await branch.mergeTips(others);
    for (const { tips, unreadable } of lists) {
      for (const [name, id] of tips) {
        await branch.mergeTips([[name, id]]).catch((fault: unknown) => {
          if (!hasCode(fault, "DAMAGED")) throw fault;
          tips.delete(name);
          unreadable.set(name, fault);
        });
      }
    }
    if (lists.every(({ tips }) => tips.size === 0)) throw error;
  }
}

/** A warning for each branch that the session's last pull left out. */
export function skippedWarnings({ address, branches }: RemoteSession): MrdtError[] {
  return Array.from(branches.unreadable, ([name, error]) =>
    asWarning(
      `The replica ${quote(name)} of ${quote(address.label)} cannot be read, and is left out.`,
      error,
    ),
  );
}
