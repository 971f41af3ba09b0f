import { createHash } from "node:crypto";
import { crc32, deflateSync } from "node:zlib";
import { LRUCache } from "lru-cache";
import { makeDelta } from "./delta.js";
import type { GitObject, ObjectId } from "./object.js";
import { type EntryHeader, encodeEntry, packHeader } from "./pack-entry.js";
import type { IndexEntry } from "./pack-index.js";

/** Reading an object may take this many deltas. Longer chains save little more. */
const MAX_DEPTH = 32;
/** How much of each end of an object identifies its earlier versions. */
const END_BYTES = 32;
const RECENT_BYTES = 4 * 1024 * 1024;

interface Written {
  readonly data: Buffer;
  readonly offset: number;
  readonly depth: number;
}

/**
 * Turns a known number of distinct objects into the bytes of a pack.
 *
 * A change seldom touches both ends of a chunk, so the latest object that starts or ends like a new one
 * is nearly always the chunk that it replaced. That is its delta base, found with no knowledge of values.
 */
export class PackEncoder {
  readonly #output: (bytes: Buffer) => void;
  readonly #hash = createHash("sha1");
  readonly #entries = new Map<ObjectId, IndexEntry>();
  readonly #recent = new LRUCache<string, Written>({
    maxSize: RECENT_BYTES,
    sizeCalculation: ({ data }) => data.length + 1,
  });
  #size = 0;

  constructor(count: number, output: (bytes: Buffer) => void) {
    this.#output = output;
    this.#emit(packHeader(count));
  }

  /** Where the next entry will start. */
  get size(): number {
    return this.#size;
  }

  offsetOf(id: ObjectId): number | undefined {
    return this.#entries.get(id)?.offset;
  }

  add({ id, kind, data }: GitObject): void {
    const ends =
      kind === "commit"
        ? []
        : [
            `${kind}<${data.toString("latin1", 0, END_BYTES)}`,
            `${kind}>${data.toString("latin1", Math.max(0, data.length - END_BYTES))}`,
          ];
    const offset = this.#size;
    const found = this.#deltaFor(data, ends);
    if (found) {
      const { base, delta } = found;
      this.addDeflated(
        id,
        { kind: "offset-delta", size: delta.length, distance: offset - base.offset },
        deflate(delta),
      );
    } else {
      this.addDeflated(id, { kind, size: data.length }, deflate(data));
    }
    const written = { data, offset, depth: found ? found.base.depth + 1 : 0 };
    for (const end of ends) this.#recent.set(end, written);
  }

  addDeflated(id: ObjectId, header: EntryHeader, body: Buffer): void {
    const bytes = encodeEntry(header, body);
    this.#entries.set(id, { id, offset: this.#size, crc: crc32(bytes) });
    this.#emit(bytes);
  }

  finish(): { checksum: Buffer; entries: IndexEntry[] } {
    const checksum = this.#hash.digest();
    this.#output(checksum);
    return { checksum, entries: [...this.#entries.values()] };
  }

  #deltaFor(data: Buffer, ends: readonly string[]): { base: Written; delta: Buffer } | undefined {
    for (const base of new Set(ends.map((end) => this.#recent.get(end)))) {
      if (!base || base.depth >= MAX_DEPTH) continue;
      const delta = makeDelta(base.data, data);
      if (delta.length < data.length / 2) return { base, delta };
    }
    return undefined;
  }

  #emit(bytes: Buffer): void {
    this.#hash.update(bytes);
    this.#size += bytes.length;
    this.#output(bytes);
  }
}

function deflate(data: Buffer): Buffer {
  // zlib's default buffers take longer to set up than a small object takes to compress.
  return data.length > 8192
    ? deflateSync(data)
    : deflateSync(data, { windowBits: 13, memLevel: 5, chunkSize: data.length + 64 });
}
