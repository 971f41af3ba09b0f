import { damaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import type { Tick } from "../git/received-pack.js";
import { commitsBeyond } from "../history/ancestry.js";
import type { Commit, CommitFields } from "../history/commit.js";
import { checkLineage } from "../history/lineage.js";
import type { Repository } from "./repository.js";
import { Transaction } from "./transaction.js";
import { Versions } from "./versions.js";

/** A long history goes over in packs of about this size. Each holds whole commits, parents first. */
const BATCH_BYTES = 16 * 1024 * 1024;

/**
 * Copies to `target` what it lacks of the history under `tips`, durably, and moves no ref. It checks hashes,
 * connectivity, lineage, format and type, and keeps nothing that fails. So a store that has a commit has all
 * that it leads to, checked.
 */
export async function transfer(
  from: { readonly objects: ObjectSource; readonly label: string },
  target: Repository,
  tips: readonly ObjectId[],
  tick?: Tick,
): Promise<void> {
  if (from === target) return;
  const source = new Versions(from.objects, target.schemas, from.label);
  const { objects } = target.git;
  objects.refresh();
  // The tips come first, so that another kind of store is refused as that, and not as damage.
  const types = tips.filter((tip) => !objects.has(tip)).map((tip) => source.version(tip).schema.description);
  if (types.length > 0) target.site.checkRelated(types, target.type, source.label);

  const missing = commitsBeyond(source.graph, tips, objects);
  let tx = new Transaction(target);
  for (const [i, id] of missing.entries()) {
    const { commit, state, schema } = source.version(id);
    checkLineage(source.graph, commit);
    if (commit.kind !== "root") tx.batch.addChunk(source.chunks.root(commit.tree));
    schema.type.read(state);
    tx.addHeader(schema);
    const copy = commit.kind === "root" ? tx.addRoot(schema) : tx.addCommit(fieldsOf(commit));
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
