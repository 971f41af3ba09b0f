import { damaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import type { Tick } from "../git/pack/receive.js";
import { commitsBeyond } from "../history/ancestry.js";
import { checkLimits } from "../history/commit.js";
import { checkLineage } from "../history/lineage.js";
import { under } from "./reachability.js";
import type { Repository } from "./repository.js";
import { readHeader } from "./schema/header.js";
import { Schemas, typeInHeader } from "./schema/schemas.js";
import { checkValue } from "./soundness.js";
import { Transaction } from "./transaction.js";
import { VersionReader } from "./version-reader.js";

/** A long history goes over in packs of about this size. Each holds whole commits, parents first. */
const BATCH_BYTES = 16 * 1024 * 1024;

/** What waits for approval stays in memory up to this size. More is read a second time. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;

export interface VerifyOptions {
  readonly tick?: Tick;
  /** Reads the verified commits on top of the target's, before any is stored. If it throws, none is. */
  readonly approve?: ((arrived: VersionReader) => Promise<void>) | undefined;
}

/**
 * Copies to `target` what it lacks of the history under `tips`, durably, and moves no ref. It checks hashes,
 * connectivity, lineage, format, type and value, and keeps nothing that fails. So a store that has a commit has all
 * that it leads to, checked. A repository with no type yet takes that of the first tip, if all pass.
 */
export async function verifyAndCopy(
  from: { readonly objects: ObjectSource; readonly label: string },
  target: Repository,
  tips: readonly ObjectId[],
  { tick, approve }: VerifyOptions = {},
): Promise<void> {
  const [first] = tips;
  if (from === target || first === undefined) return;
  const hadType = target.hasType;
  const schemas = hadType
    ? target.schemas
    : new Schemas(typeInHeader(readHeader(from.objects, first, from.label)));
  const source = new VersionReader(from.objects, schemas, from.label, { target });
  target.git.objects.refresh();
  const checked = checkedIn(target);
  // The tips come first, so that another kind of store is refused as that, and not as damage.
  const types = tips.filter((tip) => !checked.has(tip)).map((tip) => source.version(tip).schema.description);
  if (types.length > 0) target.checkRelated(types, source.type, source.label);

  const missing = commitsBeyond(source.graph, tips, checked);
  let tx = new Transaction(target);
  let isAllHeld = true;
  for (const [i, id] of missing.entries()) {
    const { commit, schema } = source.version(id);
    checkLimits(commit);
    checkLineage(source.graph, commit);
    const parents = commit.parents.map((id) => source.graph.get(id));
    const kin = parents.map(({ tree }) => source.chunks.root(tree));
    if (commit.kind !== "root") tx.batch.addChunk(source.chunks.root(commit.tree), kin);
    checkValue(source, commit);
    tx.addHeader(schema);
    const copy = commit.kind === "root" ? tx.addRoot(schema) : tx.addCommit(commit);
    if (copy.id !== id) throw damaged(`commit ${id} is malformed`);
    if (tx.batch.bytes >= (approve ? MAX_HELD_BYTES : BATCH_BYTES)) {
      if (approve) isAllHeld = false;
      else await tx.write();
      tx = new Transaction(target);
    }
    await tick?.(i + 1, missing.length);
  }
  // A tip that was here already has not been looked at, and may be any kind of object.
  for (const tip of tips) source.graph.get(tip);
  await approve?.(source);
  if (!isAllHeld) return verifyAndCopy(from, target, tips, { tick });
  if (tx.batch.bytes > 0) await tx.write();
  if (!hadType) target.assignType(source.type);
}

/** `git fetch` stores commits unchecked, so where it has run, only those on a branch count as checked. */
function checkedIn(repo: Repository): { has(id: ObjectId): boolean } {
  const { git, graph } = repo;
  if (!git.wasFetchedInto()) return git.objects;
  // Whatever is damaged here will be found so again by the checks.
  const isOnBranch = under(graph, repo.branches().tips.values());
  return { has: (id) => git.objects.has(id) && isOnBranch(id) };
}
