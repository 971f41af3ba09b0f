import type { GitObject, ObjectId } from "../git/object.js";
import { makePack } from "../git/pack-writer.js";
import { MAX_PACK_BYTES, type Tick, tooLarge } from "../git/received-pack.js";
import { type Typed, treeChange } from "../git/tree-change.js";
import { Ancestors, commitsBeyond } from "../history/ancestry.js";
import type { Versions } from "../replica/versions.js";

/** An object to send, or one that the receiver has and that the next ones may be deltas of. */
export type Outgoing = { readonly send: GitObject } | { readonly assume: Typed };

/** A commit that deletes much replaces many chunks, and reading them all would buy nothing. */
const BASES_PER_OBJECT = 3;

/**
 * What a store that has the commits `haves` lacks of `tips`, each object once. Commits come parents first, and
 * each after its chunks. All of `haves` must be in `from`.
 */
export async function* outgoing(
  from: Versions,
  tips: readonly ObjectId[],
  haves: readonly ObjectId[],
  tick: Tick,
): AsyncGenerator<Outgoing> {
  const { graph, objects } = from;
  const commits = commitsBeyond(graph, tips, new Ancestors(graph, haves));
  const sent = new Set<ObjectId>();
  for (const [i, id] of commits.entries()) {
    const { tree, parents } = graph.get(id);
    const parentTrees = parents.map((parent) => graph.get(parent).tree);
    const { added, replaced } = treeChange(objects, tree, parentTrees);
    for (const base of replaced.slice(0, BASES_PER_OBJECT * added.length))
      if (!sent.has(base.id)) yield { assume: base };
    for (const { id, kind } of added) {
      if (sent.has(id)) continue;
      sent.add(id);
      yield { send: objects.mustGet(id, kind) };
      await tick(i, commits.length);
    }
    yield { send: objects.mustGet(id, "commit") };
    await tick(i + 1, commits.length);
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
