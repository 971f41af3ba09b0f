import { tooLarge } from "../errors.js";
import { CachedSource } from "../git/cached-source.js";
import type { GitObject, ObjectId } from "../git/object.js";
import { MAX_PACK_BYTES, type Tick } from "../git/pack/receive.js";
import { makePack } from "../git/pack/writer.js";
import { CommitBases } from "../git/parcel/delta-bases.js";
import { ParcelEncoder, type Prerequisites } from "../git/parcel/encoder.js";
import { type TreeChange, type Typed, treeChange } from "../git/tree-change.js";
import { Ancestors, commitsBeyond } from "../history/ancestry.js";
import type { VersionReader } from "../repository/version-reader.js";

/** An object to send, or one that the receiver has and that the next ones may be deltas of. */
export type ObjectToSend = { readonly send: GitObject } | { readonly assume: Typed };

/** A commit that deletes much replaces many chunks, and reading them all would buy nothing. */
const BASES_PER_OBJECT = 3;

/** What one commit adds to its parents. */
interface CommitChange extends TreeChange {
  readonly id: ObjectId;
  readonly parents: readonly ObjectId[];
  /** How many commits come before it, and how many there are. */
  readonly done: number;
  readonly total: number;
}

/** The commits that a store with `haves` lacks of `tips`, parents first. All of `haves` must be in `from`. */
function* commitChanges(
  { graph, objects }: Pick<VersionReader, "graph" | "objects">,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
): Generator<CommitChange> {
  const commits = commitsBeyond(graph, tips, new Ancestors(graph, haves));
  for (const [done, id] of commits.entries()) {
    const { tree, parents } = graph.get(id);
    const parentTrees = parents.map((parent) => graph.get(parent).tree);
    const { added, replaced } = treeChange(objects, tree, parentTrees);
    const bases = replaced.slice(0, BASES_PER_OBJECT * added.length);
    yield { id, parents, added, replaced: bases, done, total: commits.length };
  }
}

/** The objects of those commits, each once. A commit comes after its chunks. */
export async function* objectsToSend(
  from: VersionReader,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
  tick: Tick,
): AsyncGenerator<ObjectToSend> {
  const { objects } = from;
  const sent = new Set<ObjectId>();
  for (const { id, added, replaced, done, total } of commitChanges(from, tips, haves)) {
    for (const base of replaced) if (!sent.has(base.id)) yield { assume: base };
    for (const { id, kind } of added) {
      if (sent.has(id)) continue;
      sent.add(id);
      yield { send: objects.mustGet(id, kind) };
      await tick(done, total);
    }
    yield { send: objects.mustGet(id, "commit") };
    await tick(done + 1, total);
  }
}

/** The same as a pack. A `thin` one has deltas against objects that only the receiver has. */
export function packFor(
  from: VersionReader,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
  tick: Tick,
  thin = true,
): Promise<Buffer> {
  return makePack(async (encoder) => {
    for await (const item of objectsToSend(from, tips, haves, tick)) {
      if ("send" in item) encoder.add(item.send);
      else if (thin) encoder.assume(from.objects.mustGet(item.assume.id, item.assume.kind));
      if (encoder.size > MAX_PACK_BYTES) throw tooLarge("The pack to send", MAX_PACK_BYTES);
    }
  });
}

/** The same as a parcel. */
export async function parcelFor(
  from: VersionReader,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
  tick: Tick,
): Promise<Buffer> {
  const objects = new CachedSource(from.objects);
  const encoder = new ParcelEncoder();
  const add = (object: GitObject): void => {
    encoder.add(object);
    if (encoder.size > MAX_PACK_BYTES) throw tooLarge("The parcel to send", MAX_PACK_BYTES);
  };
  const prerequisitesOf = new Map<ObjectId, Prerequisites>();
  let outside = 0n;
  for (const { id, parents, added, replaced, done, total } of commitChanges(
    { graph: from.graph, objects },
    tips,
    haves,
  )) {
    // Parents come first, so one that has no entry yet is outside the parcel.
    for (const parent of parents)
      if (!prerequisitesOf.has(parent)) prerequisitesOf.set(parent, 1n << outside++);
    const prerequisites = parents
      .map((parent) => prerequisitesOf.get(parent) as Prerequisites)
      .reduce((a, b) => a | b, 0n);
    prerequisitesOf.set(id, prerequisites);
    const deltaBases = new CommitBases();
    encoder.startCommit(deltaBases, prerequisites);
    const unsent = added.filter(({ id }) => !encoder.has(id));
    for (const parent of parents) deltaBases.add(objects.mustGet(parent, "commit"));
    for (const { id, kind } of unsent.length > 0 ? replaced : []) {
      deltaBases.add(objects.mustGet(id, kind));
      await tick(done, total);
    }
    // From the leaves up, so that the receiver has computed an id by the time that a tree holds it.
    for (const { id, kind } of unsent.reverse()) {
      add(objects.mustGet(id, kind));
      await tick(done, total);
    }
    add(objects.mustGet(id, "commit"));
    await tick(done + 1, total);
  }
  return encoder.finish();
}
