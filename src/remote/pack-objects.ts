import { CachedSource } from "../git/cached-source.js";
import type { GitObject, ObjectId } from "../git/object.js";
import { tooLarge } from "../git/pack/quota.js";
import { MAX_PACK_BYTES, type Tick } from "../git/pack/receive.js";
import { makePack } from "../git/pack/writer.js";
import { Predecessors } from "../git/parcel/delta-bases.js";
import { type Footing, ParcelEncoder } from "../git/parcel/encoder.js";
import { type TreeChange, type Typed, treeChange } from "../git/tree-change.js";
import { Ancestors, commitsBeyond } from "../history/ancestry.js";
import type { Versions } from "../repository/versions.js";

/** An object to send, or one that the receiver has and that the next ones may be deltas of. */
export type Outgoing = { readonly send: GitObject } | { readonly assume: Typed };

/** A commit that deletes much replaces many chunks, and reading them all would buy nothing. */
const BASES_PER_OBJECT = 3;

/** What one commit adds to its parents. */
interface Step extends TreeChange {
  readonly id: ObjectId;
  readonly parents: readonly ObjectId[];
  /** How many commits come before it, and how many there are. */
  readonly done: number;
  readonly total: number;
}

/** The commits that a store with `haves` lacks of `tips`, parents first. All of `haves` must be in `from`. */
function* steps(
  { graph, objects }: Pick<Versions, "graph" | "objects">,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
): Generator<Step> {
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
export async function* outgoing(
  from: Versions,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
  tick: Tick,
): AsyncGenerator<Outgoing> {
  const { objects } = from;
  const sent = new Set<ObjectId>();
  for (const { id, added, replaced, done, total } of steps(from, tips, haves)) {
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
  from: Versions,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
  tick: Tick,
  thin = true,
): Promise<Buffer> {
  return makePack(async (encoder) => {
    for await (const item of outgoing(from, tips, haves, tick)) {
      if ("send" in item) encoder.add(item.send);
      else if (thin) encoder.assume(from.objects.mustGet(item.assume.id, item.assume.kind));
      if (encoder.size > MAX_PACK_BYTES) throw tooLarge("The pack to send", MAX_PACK_BYTES);
    }
  });
}

/** The same as a parcel. */
export async function parcelFor(
  from: Versions,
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
  const footings = new Map<ObjectId, Footing>();
  let outside = 0n;
  for (const { id, parents, added, replaced, done, total } of steps(
    { graph: from.graph, objects },
    tips,
    haves,
  )) {
    // Parents come first, so one that has no footing yet is outside the parcel.
    for (const parent of parents) if (!footings.has(parent)) footings.set(parent, 1n << outside++);
    const footing = parents.map((parent) => footings.get(parent) as Footing).reduce((a, b) => a | b, 0n);
    footings.set(id, footing);
    const predecessors = new Predecessors();
    encoder.startCommit(predecessors, footing);
    const unsent = added.filter(({ id }) => !encoder.has(id));
    for (const parent of parents) predecessors.add(objects.mustGet(parent, "commit"));
    for (const { id, kind } of unsent.length > 0 ? replaced : []) {
      predecessors.add(objects.mustGet(id, kind));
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
