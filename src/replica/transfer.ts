import { damaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { Tick } from "../git/received-pack.js";
import { commitsBeyond } from "../history/ancestry.js";
import type { Commit, CommitFields } from "../history/commit.js";
import { checkLineage } from "../history/lineage.js";
import type { Repository } from "./repository.js";
import { Transaction } from "./transaction.js";
import type { Versions } from "./versions.js";

/** A long history goes over in packs of about this size. Each holds whole commits, parents first. */
const BATCH_BYTES = 16 * 1024 * 1024;

/**
 * Copies to `target` what it lacks of the history under `tips`, durably, and moves no ref. It checks hashes,
 * connectivity, lineage, format and type, and keeps nothing that fails. So a store that has a commit has all
 * that it leads to, checked.
 */
export async function transfer(
  source: Versions,
  target: Repository,
  tips: readonly ObjectId[],
  tick?: Tick,
): Promise<void> {
  if (source === target) return;
  const { objects } = target.git;
  objects.refresh();
  // The tips come first, so that another kind of store is refused as that, and not as damage.
  for (const tip of tips) if (!objects.has(tip)) source.version(tip);

  const missing = commitsBeyond(source.graph, tips, objects);
  let tx = new Transaction(target);
  for (const [i, id] of missing.entries()) {
    const { commit, state } = source.version(id);
    checkLineage(source.graph, commit);
    if (commit.kind !== "root") tx.batch.addChunk(source.chunks.root(commit.tree));
    source.type.read(state);
    const copy = commit.kind === "root" ? tx.addRoot() : tx.addCommit(fieldsOf(commit));
    if (copy.id !== id) throw damaged(`commit ${id} is malformed`);
    if (tx.batch.bytes >= BATCH_BYTES || i === missing.length - 1) {
      await tx.write();
      tx = new Transaction(target);
    }
    await tick?.(i + 1, missing.length);
  }
}

function fieldsOf(commit: Commit): CommitFields {
  return { ...commit, heads: commit.kind === "merge" ? commit.heads : undefined };
}
