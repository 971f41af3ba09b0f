import { damaged } from "../errors.js";
import type { GitObject, ObjectId, ObjectKind } from "./object.js";

/*
 * What an object leads to as far as Git is concerned, whichever program made it.
 */

const TREE_LINE_BYTES = "tree \n".length + 40;
const PARENT_LINE_BYTES = "parent \n".length + 40;

export function commitLinks({ id, data }: GitObject): { tree: ObjectId; parents: ObjectId[] } {
  if (data.length < TREE_LINE_BYTES || data.toString("latin1", 0, 5) !== "tree ")
    throw damaged(`commit ${id} is malformed`);
  const parents: ObjectId[] = [];
  for (let at = TREE_LINE_BYTES; data.toString("latin1", at, at + 7) === "parent "; at += PARENT_LINE_BYTES)
    parents.push(data.toString("latin1", at + 7, at + 47));
  return { tree: data.toString("latin1", 5, 45), parents };
}

/** Calls `visit` with where each id of a tree starts. A submodule's commit is in another repository, and is left out. */
export function eachEntry(
  { id, data }: GitObject,
  visit: (idAt: number, kind: "tree" | "blob") => void,
): void {
  for (let at = 0; at < data.length; at += 21) {
    let mode = 0;
    for (; at < data.length && data[at] !== 0x20; at++) mode = mode * 8 + ((data[at] as number) & 7);
    while (at < data.length && data[at] !== 0) at++;
    if (at + 21 > data.length) throw damaged(`tree ${id} has a malformed entry`);
    if (mode !== 0o160000) visit(at + 1, mode === 0o40000 ? "tree" : "blob");
  }
}

/** The kind is left out where the object does not say it. */
export function objectLinks(object: GitObject): [id: ObjectId, kind?: ObjectKind][] {
  const { id, kind, data } = object;
  if (kind === "blob") return [];
  if (kind === "commit") {
    const { tree, parents } = commitLinks(object);
    return [...parents.map((parent): [ObjectId, ObjectKind] => [parent, "commit"]), [tree, "tree"]];
  }
  if (kind === "tag") {
    const target = /^object ([0-9a-f]{40})\n/.exec(data.toString("latin1", 0, 48))?.[1];
    if (!target) throw damaged(`tag ${id} is malformed`);
    return [[target]];
  }
  const links: [ObjectId, ObjectKind][] = [];
  eachEntry(object, (at, entryKind) => links.push([data.toString("hex", at, at + 20), entryKind]));
  return links;
}

/** The commits under `tips`, parents first. The walk stops at those that are `known`, and leaves them out. */
export function parentsFirst(
  tips: Iterable<ObjectId>,
  parentsOf: (id: ObjectId) => readonly ObjectId[],
  known: { has(id: ObjectId): boolean },
): ObjectId[] {
  const order: ObjectId[] = [];
  const seen = new Set<ObjectId>();
  const stack = Array.from(tips, (id) => ({ id, parentsDone: false }));
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { id, parentsDone } = next;
    if (parentsDone) order.push(id);
    else if (!seen.has(id)) {
      seen.add(id);
      if (known.has(id)) continue;
      stack.push({ id, parentsDone: true });
      for (const parent of parentsOf(id)) stack.push({ id: parent, parentsDone: false });
    }
  }
  return order;
}
