import { MrdtError, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { Ancestors } from "../../history/ancestry.js";
import type { BranchList, Repository } from "../repository.js";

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
