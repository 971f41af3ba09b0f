import { type ObjectId, parseTree, type TreeEntry } from "./object.js";
import type { ObjectSource } from "./object-source.js";

export type Typed = Pick<TreeEntry, "id" | "kind">;

export interface TreeChange {
  /** All that is under the new tree and not under the old ones, and seldom a little more. */
  readonly added: Typed[];
  /** Some of what is only under the old ones: the likely bases for deltas. */
  readonly replaced: Typed[];
}

/**
 * Descends a commit's tree and those of its parents level by level, and reads only the subtrees that differ. The old side
 * runs one level ahead, since a collection that shrinks moves its chunks up a level.
 */
export function treeChange(objects: ObjectSource, tree: ObjectId, parents: readonly ObjectId[]): TreeChange {
  const [inOld, inNew] = [new Map<ObjectId, Typed>(), new Map<ObjectId, Typed>()];
  const meet = (seen: Map<ObjectId, Typed>, entries: readonly Typed[]): Typed[] =>
    entries.filter((entry) => !seen.has(entry.id) && seen.set(entry.id, entry));
  const below = (entries: readonly Typed[]): Typed[] =>
    entries.flatMap(({ id, kind }) => (kind === "tree" ? parseTree(objects.mustGet(id, kind)) : []));

  const added: Typed[] = [];
  let old = meet(
    inOld,
    parents.map((id) => ({ id, kind: "tree" })),
  );
  for (let level = meet(inNew, [{ id: tree, kind: "tree" }]); level.some(({ id }) => !inOld.has(id)); ) {
    old = meet(inOld, below(old.filter(({ id }) => !inNew.has(id))));
    const fresh = level.filter(({ id }) => !inOld.has(id));
    for (const entry of fresh) added.push(entry);
    level = meet(inNew, below(fresh));
  }
  return { added, replaced: [...inOld.values()].filter(({ id }) => !inNew.has(id)) };
}
