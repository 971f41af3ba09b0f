import { createHash } from "node:crypto";
import { damaged, MrdtError } from "../errors.js";

/** A SHA-1 in 40 lower-case hex digits. */
export type ObjectId = string;

export type ObjectKind = "commit" | "tree" | "blob" | "tag";

/** The content of an object, before it is known to hash to the id that it was stored under. */
export interface Content {
  readonly kind: ObjectKind;
  readonly data: Buffer;
}

export interface GitObject extends Content {
  readonly id: ObjectId;
}

/** Bounds the memory that one object can claim, and stays under the file size that Git hosts accept. */
export const MAX_OBJECT_BYTES = 64 * 1024 * 1024;

export function isObjectId(text: unknown): text is ObjectId {
  return typeof text === "string" && /^[0-9a-f]{40}$/.test(text);
}

export function hashOf({ kind, data }: Content): ObjectId {
  return createHash("sha1").update(`${kind} ${data.length}\0`).update(data).digest("hex");
}

export function makeObject(kind: ObjectKind, data: Buffer): GitObject {
  if (data.length > MAX_OBJECT_BYTES) {
    throw new MrdtError(
      "TOO_LARGE",
      `one piece takes ${data.length} bytes, and the limit is ${MAX_OBJECT_BYTES}. Spread it over a collection.`,
      { path: [] },
    );
  }
  return { id: hashOf({ kind, data }), kind, data };
}

export interface TreeEntry {
  readonly name: string;
  readonly id: ObjectId;
  readonly kind: "tree" | "blob";
}

const MODES = { tree: "40000", blob: "100644" } as const;

/** Names must be ASCII. */
export function makeTree(entries: readonly TreeEntry[]): GitObject {
  const sortKey = (entry: TreeEntry): string => (entry.kind === "tree" ? `${entry.name}/` : entry.name);
  const sorted = entries.toSorted((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
  const size = sorted.reduce((sum, entry) => sum + MODES[entry.kind].length + entry.name.length + 22, 0);
  const data = Buffer.allocUnsafe(size);
  let at = 0;
  for (const { kind, name, id } of sorted) {
    at += data.write(`${MODES[kind]} ${name}\0`, at, "latin1");
    at += data.write(id, at, "hex");
  }
  return makeObject("tree", data);
}

/** Modes that a store never writes, such as links and submodules, count as damage. */
export function parseTree({ id, data }: GitObject): TreeEntry[] {
  const entries: TreeEntry[] = [];
  for (let at = 0; at < data.length; ) {
    const end = data.indexOf(0, at);
    const header = end < 0 ? "" : data.toString("latin1", at, end);
    const kind = header.startsWith(`${MODES.tree} `) ? "tree" : "blob";
    if (!header.startsWith(`${MODES[kind]} `) || end + 21 > data.length) {
      throw damaged(`tree ${id} has a malformed entry`);
    }
    entries.push({
      kind,
      name: header.slice(MODES[kind].length + 1),
      id: data.toString("hex", end + 1, end + 21),
    });
    at = end + 21;
  }
  return entries;
}
