import { Malformed } from "../bytes.js";
import { type Content, isObjectId, MAX_OBJECT_BYTES, type ObjectId, writeId } from "../object.js";

/*
 * A parcel carries Git objects to a store that has their earlier versions, in fewer bytes than a pack does. It is a list
 * of records. Each stands for one object, and refers to others by how many records back they are, so hardly any id
 * is spelled out. docs/protocol.md has the layout.
 */

/** A record's first byte. The first two name an object without bringing it. */
export const TAG = { id: 0, link: 1, blob: 2, tree: 3, commit: 4, tag: 5 } as const;

/** Rebuilding an object may take this many deltas. */
export const MAX_DEPTH = 32;
/** Records are deflated in blocks of about this size, so that a large parcel is never in memory inflated. */
export const BLOCK_BYTES = 64 * 1024;
/** Room for the largest object, with its links. */
export const MAX_BLOCK_BYTES = 2 * MAX_OBJECT_BYTES;

/** The ids that an object holds, by where they start. */
export type Links = ReadonlyMap<number, ObjectId>;

/** A tree holds an id as it is, and other objects hold it in hex. */
export function linkBytes({ kind }: Content): number {
  return kind === "tree" ? 20 : 40;
}

export function linksOf({ kind, data }: Content): Links {
  const links = new Map<number, ObjectId>();
  if (kind === "blob") return links;
  const text = data.toString("latin1");
  if (kind === "tree") {
    const hex = data.toString("hex");
    for (
      let at = text.indexOf("\0") + 1;
      at > 0 && at + 20 <= text.length;
      at = text.indexOf("\0", at + 20) + 1
    )
      links.set(at, hex.slice(2 * at, 2 * at + 40));
  } else for (const match of text.matchAll(/\b[0-9a-f]{40}\b/g)) links.set(match.index, match[0]);
  return links;
}

export function readLink(holder: Content, offset: number): ObjectId {
  const id = holder.data.toString(
    holder.kind === "tree" ? "hex" : "latin1",
    offset,
    offset + linkBytes(holder),
  );
  if (!isObjectId(id)) throw new Malformed("it names an object by a place that holds no id");
  return id;
}

export function writeLink(holder: Content, offset: number, id: ObjectId): void {
  if (offset + linkBytes(holder) > holder.data.length) throw new Malformed("a link is outside its object");
  if (holder.kind === "tree") writeId(holder.data, offset, id);
  else holder.data.write(id, offset, "latin1");
}
