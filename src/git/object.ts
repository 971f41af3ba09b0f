import { createHash, hash } from "node:crypto";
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

/** Hashing in one call is several times quicker for small objects, so they are put behind their header here. */
const scratchMemory = new ArrayBuffer(32 * 1024);
const scratch = Buffer.from(scratchMemory);

export function hashOf({ kind, data }: Content): ObjectId {
  const header = `${kind} ${data.length}\0`;
  const length = header.length + data.length;
  if (length > scratch.length) return createHash("sha1").update(header).update(data).digest("hex");
  scratch.set(data, writeAscii(scratch, 0, header));
  return hash("sha1", new Uint8Array(scratchMemory, 0, length));
}

/** Returns where it ends. For a few characters, this is quicker than a call to `Buffer.write`. */
function writeAscii(target: Buffer, start: number, text: string): number {
  for (let i = 0; i < text.length; i++) target[start + i] = text.charCodeAt(i);
  return start + text.length;
}

/** Writes the 20 bytes of an id, and returns where they end. */
export function writeId(target: Buffer, start: number, id: ObjectId): number {
  for (let i = 0; i < 20; i++)
    target[start + i] = 16 * hexDigit(id.charCodeAt(2 * i)) + hexDigit(id.charCodeAt(2 * i + 1));
  return start + 20;
}

function hexDigit(code: number): number {
  return (code & 15) + 9 * (code >> 6);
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

const MODES = { tree: "40000 ", blob: "100644 " } as const;

/** Names must be ASCII. */
export function makeTree(entries: readonly TreeEntry[]): GitObject {
  const sortKey = (entry: TreeEntry): string => (entry.kind === "tree" ? `${entry.name}/` : entry.name);
  const order = (a: TreeEntry, b: TreeEntry): number =>
    (a.name.length === b.name.length ? a.name < b.name : sortKey(a) < sortKey(b)) ? -1 : 1;
  const isSorted = entries.every((entry, i) => i === 0 || order(entries[i - 1] as TreeEntry, entry) < 0);
  const size = entries.reduce((sum, entry) => sum + MODES[entry.kind].length + entry.name.length + 21, 0);
  const data = Buffer.allocUnsafe(size);
  let at = 0;
  for (const { kind, name, id } of isSorted ? entries : entries.toSorted(order)) {
    at = writeAscii(data, writeAscii(data, at, MODES[kind]), name);
    data[at] = 0;
    at = writeId(data, at + 1, id);
  }
  return makeObject("tree", data);
}

/** Modes that a store never writes, such as links and submodules, count as damage. */
export function parseTree({ id, data }: GitObject): TreeEntry[] {
  const [text, hex] = [data.toString("latin1"), data.toString("hex")];
  const entries: TreeEntry[] = [];
  for (let at = 0; at < text.length; ) {
    const end = text.indexOf("\0", at);
    const kind = text.startsWith(MODES.tree, at) ? "tree" : "blob";
    if (end < 0 || !text.startsWith(MODES[kind], at) || end + 21 > text.length) {
      throw damaged(`tree ${id} has a malformed entry`);
    }
    entries.push({
      name: text.slice(at + MODES[kind].length, end),
      id: hex.slice(2 * end + 2, 2 * end + 42),
      kind,
    });
    at = end + 21;
  }
  return entries;
}
