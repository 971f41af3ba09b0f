import { LRUCache } from "lru-cache";
import { Malformed } from "../bytes.js";
import { type Content, MAX_OBJECT_BYTES, type ObjectId } from "../object.js";
import { applyDelta } from "./delta.js";
import { type EntryHeader, MAX_ENTRY_HEADER_BYTES, PACK_HEADER_BYTES, parseEntry } from "./entry.js";
import { inflate } from "./zlib.js";

/** The longest chain of deltas that Git will write. It also ends a cycle. */
const MAX_CHAIN = 4095;
/** Enough for most entries, and within what Node allocates from its pool. */
const FIRST_READ_BYTES = 4000;

/** Recently unpacked objects, so that reading along a chain of deltas applies each one once. */
export type UnpackCache = LRUCache<string, Content>;

export function unpackCache(bytes: number): UnpackCache {
  return new LRUCache({ maxSize: bytes, sizeCalculation: ({ data }) => data.length + 256 });
}

/** A pack, on disk or in memory. */
export interface PackBytes {
  /** Tells this pack's entries from others' in the cache. */
  readonly name: string;
  readonly cache: UnpackCache;
  /** The stored bytes from `offset` on. Fewer than `length` only at the end. */
  raw(offset: number, length: number): Buffer;
  /** The base of a delta: its offset in this pack, or the object itself. */
  base(id: ObjectId): number | Content | undefined;
  /** Is told of all bytes that unpacking makes. */
  charge?(bytes: number): void;
}

export interface Entry {
  readonly header: EntryHeader;
  /** Inflated. */
  readonly data: Buffer;
  /** Where the next entry starts. */
  readonly end: number;
}

export function readEntry(pack: PackBytes, offset: number): Entry {
  if (offset < PACK_HEADER_BYTES) throw new Malformed("it starts outside the pack");
  // The format does not record an entry's deflated length, so read a guess and widen it as needed.
  for (let length = FIRST_READ_BYTES; ; ) {
    const bytes = pack.raw(offset, length);
    const { header, body } = parseEntry(bytes);
    if (header.size > MAX_OBJECT_BYTES)
      throw new Malformed(`it is larger than the limit of ${MAX_OBJECT_BYTES} bytes`);
    const enough = header.size + (header.size >>> 10) + 2 * MAX_ENTRY_HEADER_BYTES;
    const isLast = bytes.length < length;
    const inflated = isLast || length >= enough ? inflate(body, header.size) : undefined;
    if (inflated?.data.length === header.size) {
      pack.charge?.(header.size);
      return { header, data: inflated.data, end: offset + bytes.length - body.length + inflated.used };
    }
    if (inflated || isLast || length > 2 * MAX_OBJECT_BYTES) throw new Malformed("it is cut short");
    length = length < enough ? enough : 2 * length;
  }
}

/** The object at `offset`, with its deltas applied. */
export function unpack(pack: PackBytes, offset: number): Content {
  const key = (at: number): string => `${at}@${pack.name}`;
  // A large delta is read again when its turn comes, so that a long chain of them is never in memory at once.
  const deltas: { at: number; delta: Buffer | undefined }[] = [];
  let next: number | Content = offset;
  while (typeof next === "number") {
    const at: number = next;
    const cached = pack.cache.get(key(at));
    if (cached) {
      next = cached;
      break;
    }
    const { header, data } = readEntry(pack, at);
    if (header.kind === "offset-delta" || header.kind === "id-delta") {
      const delta = data.length <= 4096 ? data : undefined;
      if (deltas.push({ at, delta }) > MAX_CHAIN) throw new Malformed("its chain of deltas has no end");
      const base = header.kind === "id-delta" ? pack.base(header.base) : at - header.distance;
      if (base === undefined) throw new Malformed("the base of its delta is missing");
      next = base;
    } else {
      next = { kind: header.kind, data };
      pack.cache.set(key(at), next);
    }
  }
  let content = next;
  for (const { at, delta } of deltas.reverse()) {
    content = { kind: content.kind, data: applyDelta(content.data, delta ?? readEntry(pack, at).data) };
    pack.charge?.(content.data.length);
    pack.cache.set(key(at), content);
  }
  return content;
}
