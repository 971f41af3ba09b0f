import { crc32 } from "node:zlib";
import { LRUCache } from "lru-cache";
import { makeDelta } from "./delta.js";
import type { GitObject, ObjectId } from "./object.js";
import { type EntryHeader, encodeEntry, PACK_HEADER_BYTES } from "./pack-entry.js";
import type { IndexEntry } from "./pack-index.js";
import { deflate } from "./zlib.js";

/** Reading an object may take this many deltas. Longer chains save little more. */
const MAX_DEPTH = 32;
/** The length of the samples by which an object's earlier versions are known. About one entry of a tree. */
const SAMPLE_BYTES = 32;
const RECENT_BYTES = 4 * 1024 * 1024;

interface Base {
  readonly object: GitObject;
  /** None if the object is not in this pack. */
  readonly offset: number | undefined;
  readonly depth: number;
}

/**
 * Turns distinct objects into the entries of a pack. The caller writes the header and the checksum.
 *
 * A change seldom touches both ends of a chunk, so the latest object that starts or ends like a new one
 * is nearly always the chunk that it replaced. That is its delta base, found with no knowledge of values.
 */
export class PackEncoder {
  readonly #output: (bytes: Buffer) => void;
  readonly #entries = new Map<ObjectId, IndexEntry>();
  readonly #recent = new LRUCache<string, Base>({
    maxSize: RECENT_BYTES,
    sizeCalculation: ({ object }) => object.data.length + 1,
  });
  #size = PACK_HEADER_BYTES;

  constructor(output: (bytes: Buffer) => void) {
    this.#output = output;
  }

  /** Where the next entry will start. */
  get size(): number {
    return this.#size;
  }

  get entries(): IndexEntry[] {
    return [...this.#entries.values()];
  }

  offsetOf(id: ObjectId): number | undefined {
    return this.#entries.get(id)?.offset;
  }

  /** Offers as a base an object that the reader has already. Only packs that travel may lean on such. */
  assume(object: GitObject): void {
    for (const sample of samplesOf(object)) this.#recent.set(sample, { object, offset: undefined, depth: 0 });
  }

  add(object: GitObject): void {
    const { id, kind, data } = object;
    const samples = samplesOf(object);
    const offset = this.#size;
    const found = this.#deltaFor(data, samples);
    if (found) {
      const { base, delta } = found;
      const header: EntryHeader =
        base.offset === undefined
          ? { kind: "id-delta", size: delta.length, base: base.object.id }
          : { kind: "offset-delta", size: delta.length, distance: offset - base.offset };
      this.addDeflated(id, header, deflate(delta));
    } else {
      this.addDeflated(id, { kind, size: data.length }, deflate(data));
    }
    const written = { object, offset, depth: found ? found.base.depth + 1 : 0 };
    for (const sample of samples) this.#recent.set(sample, written);
  }

  addDeflated(id: ObjectId, header: EntryHeader, body: Buffer): void {
    const bytes = encodeEntry(header, body);
    this.#entries.set(id, { id, offset: this.#size, crc: crc32(bytes) });
    this.#size += bytes.length;
    this.#output(bytes);
  }

  #deltaFor(data: Buffer, samples: readonly string[]): { base: Base; delta: Buffer } | undefined {
    for (const base of new Set(samples.map((sample) => this.#recent.get(sample)))) {
      if (!base || base.depth >= MAX_DEPTH) continue;
      const delta = makeDelta(base.object.data, data);
      if (delta.length < data.length / 2) return { base, delta };
    }
    return undefined;
  }
}

/** A chunk's tree changes in its last entry along with any other, so its second entry is sampled too. */
function samplesOf({ kind, data }: GitObject): string[] {
  const sample = (mark: string, at: number): string => mark + data.toString("latin1", at, at + SAMPLE_BYTES);
  const last = Math.max(0, data.length - SAMPLE_BYTES);
  if (kind === "blob") return [sample("<", 0), sample(">", last)];
  return kind === "tree" ? [sample("[", 0), sample("2", SAMPLE_BYTES), sample("]", last)] : [];
}
