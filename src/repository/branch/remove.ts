import { MrdtError, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { Ancestors } from "../../history/ancestry.js";
import type { Tip } from "../merge.js";
import type { BranchList, Repository } from "../repository.js";

/** A lock that no branch has. Whoever makes or removes a branch in a remote takes it, so its holder knows all branches. */
export const ALL_BRANCHES = "";

/** The wish to delete a branch. */
export interface Removal {
  readonly branch: string;
  /** Even if it has edits that no other branch has, or cannot be read. */
  readonly force: boolean;
}

/**
 * Throws unless the branch is among `branches`, which `where` holds, and may go. A tip that is not in `repo` counts as
 * unreadable. The caller keeps other removals out until this one is done, or each could rely on the other's branch.
 */
export function checkRemoval(
  repo: Repository,
  { branch, force }: Removal,
  branches: BranchList,
  where: string,
): void {
  const { tips, unreadable } = branches;
  const name = quote(branch);
  if (!tips.has(branch) && !unreadable.has(branch))
    throw new MrdtError("UNKNOWN_REVISION", `There is no replica named ${name} in ${where}.`);
  if (force) return;
  const readable = (ids: ObjectId[]): ObjectId[] => repo.knownCommits(ids);
  const [tip] = readable([...tips].flatMap(([other, id]) => (other === branch ? id : [])));
  const others = new Ancestors(
    repo.graph,
    readable([...tips].flatMap(([other, id]) => (other === branch ? [] : id))),
  );
  if (tip && repo.graph.get(tip).heads.every((id) => others.has(id))) return;
  const fault = tip
    ? "has edits that no other replica there has. Merge them into another"
    : "cannot be read, so it may have edits that no other has. Mend it";
  throw new MrdtError("UNMERGED", `The replica ${name} in ${where} ${fault}, or force its removal.`);
}

/** Deletes a branch of a directory. `pending` gives tips in memory, which are ahead of their refs. */
export function removeRef(repo: Repository, removal: Removal, pending = (): Tip[] => []): Promise<void> {
  const { refs, objects } = repo.git;
  return refs.withLock(ALL_BRANCHES, async () => {
    // Its writer may move it meanwhile, and then it is looked at again.
    for (let isGone = false; !isGone; ) {
      const stored = repo.branches();
      objects.refresh();
      const tips = pending().filter(([name]) => stored.tips.has(name));
      const others = tips.filter(([name]) => name !== removal.branch);
      for (const overrides of [others, tips])
        checkRemoval(repo, removal, { ...stored, tips: new Map([...stored.tips, ...overrides]) }, repo.label);
      isGone = await refs.remove(removal.branch, stored.tips.get(removal.branch));
    }
  });
}
