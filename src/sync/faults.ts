import { hasCode, MrdtError, messageOf } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { isBranchName } from "../git/refs/branch-name.js";
import type { Tip } from "../repository/merge.js";
import type { BranchList } from "../repository/repository.js";

/* Which errors are the fault of one branch, so that it is skipped and the others go on. */

/** Whether an error is the fault of the data under some branch, so that others may still be fine. */
export function isBranchFault(error: unknown): error is MrdtError {
  return hasCode(error, "DAMAGED", "NEWER_FORMAT", "NOT_A_STORE", "TOO_LARGE", "TYPE_MISMATCH");
}

/** Does `work` for all branches at once or, if that fails, for halves of them, to find the ones at fault. */
export async function isolateFaults(
  branches: Iterable<Tip>,
  work: (tips: ObjectId[]) => Promise<unknown>,
): Promise<BranchList> {
  const tips = new Map([...branches].filter(([name]) => isBranchName(name)));
  const faults = new Map<ObjectId, MrdtError>();
  const attempt = async (ids: ObjectId[]): Promise<void> => {
    try {
      await work(ids);
    } catch (error) {
      if (!isBranchFault(error)) throw error;
      if (ids.length > 1) for (const half of halves(ids)) await attempt(half);
      else for (const id of ids) faults.set(id, error);
    }
  };
  await attempt([...new Set(tips.values())]);
  const unreadable = new Map<string, MrdtError>();
  for (const [name, id] of tips) {
    const fault = faults.get(id);
    if (fault && tips.delete(name)) unreadable.set(name, fault);
  }
  return { tips, unreadable };
}

/** A merge only reads and computes. So whatever stops it lies in the data, unless it is the disk. */
export function mergeFaultOf(error: unknown): MrdtError | undefined {
  if (error instanceof MrdtError) return hasCode(error, "IO") ? undefined : error;
  return new MrdtError("MERGE_FAILED", `The merge failed: ${messageOf(error)}`, { cause: error });
}

/** For finding the few branches at fault among many. */
export function halves<T>(items: readonly T[]): T[][] {
  const middle = items.length >> 1;
  return [items.slice(0, middle), items.slice(middle)];
}
