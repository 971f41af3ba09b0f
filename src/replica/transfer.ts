import { damaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { Commit, CommitFields } from "../history/commit.js";
import { checkLineage } from "../history/lineage.js";
import type { Repository } from "./repository.js";
import { Transaction } from "./transaction.js";

/** A long history goes over in packs of about this size. Each holds whole commits, parents first. */
const BATCH_BYTES = 16 * 1024 * 1024;

/**
 * Copies to `target` what it lacks of the history under `tips`, durably, and moves no ref.
 * It checks hashes, connectivity, lineage, format and type, and keeps nothing that fails.
 */
export async function transfer(
  source: Repository,
  target: Repository,
  tips: readonly ObjectId[],
): Promise<void> {
  if (source === target) return;
  target.git.objects.refresh();
  for (const tip of tips) if (!target.git.objects.has(tip)) source.version(tip);

  let tx = new Transaction(target);
  for (const id of missingCommits(source, target, tips)) {
    const { commit } = source.version(id);
    checkLineage(source.graph, commit);
    if (commit.kind !== "root") tx.batch.addChunk(source.chunks.root(commit.tree));
    const copy = commit.kind === "root" ? tx.addRoot() : tx.addCommit(fieldsOf(commit));
    if (copy.id !== id) throw damaged(`commit ${id} is malformed`);
    if (tx.batch.bytes < BATCH_BYTES) continue;
    await tx.write();
    target.git.objects.refresh();
    tx = new Transaction(target);
  }
  if (tx.batch.bytes > 0) await tx.write();
}

function fieldsOf(commit: Commit): CommitFields {
  return { ...commit, heads: commit.kind === "merge" ? commit.heads : undefined };
}

/** Parents first. A store that has a commit has all that it leads to, so the walk ends there. */
function missingCommits(source: Repository, target: Repository, tips: readonly ObjectId[]): ObjectId[] {
  const order: ObjectId[] = [];
  const seen = new Set<ObjectId>();
  const stack = tips.map((id) => ({ id, parentsDone: false }));
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { id, parentsDone } = next;
    if (parentsDone) order.push(id);
    else if (!seen.has(id)) {
      seen.add(id);
      if (target.git.objects.has(id)) continue;
      stack.push({ id, parentsDone: true });
      for (const parent of source.graph.get(id).parents) stack.push({ id: parent, parentsDone: false });
    }
  }
  return order;
}
