import { LRUCache } from "lru-cache";
import type { ObjectId } from "../git/object.js";
import { ENTRY_OVERHEAD } from "../git/pack/quota.js";
import type { Tick } from "../git/pack/receive.js";
import { treeChange } from "../git/tree-change.js";
import { Ancestors, commitsBeyond } from "../history/ancestry.js";
import type { Repository } from "../repository/repository.js";

/** A transfer is held in memory, and starts anew if it is cut. So a backlog goes in instalments of this size. */
export const INSTALMENT_BYTES = 32 * 1024 * 1024;
/** A receiver's quota counts at most so many times what an instalment does: an entry of a tree may take a record. */
const MAX_QUOTA_RATIO = 20;

/** Some commits of a backlog, parents first. */
export interface Instalment {
  /** With these, the receiver has this instalment and all before it. */
  readonly reached: ObjectId[];
  readonly commits: number;
  readonly bytes: number;
  readonly isLast: boolean;
}

/** The size of instalments that a receiver with this limit takes. */
export function instalmentBytesFor(maxBytes: number): number {
  return Math.min(INSTALMENT_BYTES, Math.ceil(maxBytes / MAX_QUOTA_RATIO));
}

/** Cuts what a store with `haves` lacks of `tips` into instalments of at most `limit` bytes, or of one commit. */
export async function* instalments(
  repo: Repository,
  tips: readonly ObjectId[],
  haves: Iterable<ObjectId>,
  limit: number,
  tick?: Tick,
): AsyncGenerator<Instalment> {
  const missing = limit === Infinity ? [] : commitsBeyond(repo.graph, tips, new Ancestors(repo.graph, haves));
  const reached = new Set<ObjectId>();
  let [commits, bytes] = [0, 0];
  for (const [done, id] of missing.entries()) {
    const size = missing.length > 1 ? sizeOf(repo, id) : 0;
    if (commits > 0 && bytes + size > limit) {
      yield { reached: [...reached], commits, bytes, isLast: false };
      [commits, bytes] = [0, 0];
    }
    for (const parent of repo.graph.get(id).parents) reached.delete(parent);
    reached.add(id);
    commits++;
    bytes += size;
    await tick?.(done, missing.length);
  }
  yield { reached: [...tips], commits, bytes, isLast: true };
}

/** A hub sends the same few commits to each of its clients. */
const sizes = new LRUCache<ObjectId, number>({ max: 4096 });

/** Of the objects that a commit adds, inflated. */
function sizeOf({ graph, objects }: Repository, id: ObjectId): number {
  let size = sizes.get(id);
  if (size === undefined) {
    const { tree, parents } = graph.get(id);
    const { added } = treeChange(
      objects,
      tree,
      parents.map((parent) => graph.get(parent).tree),
    );
    size = 0;
    for (const object of [...added, { id, kind: "commit" } as const])
      size += objects.mustGet(object.id, object.kind).data.length + ENTRY_OVERHEAD;
    sizes.set(id, size);
  }
  return size;
}
