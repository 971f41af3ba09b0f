import { crc32 } from "node:zlib";
import { ByteWriter } from "../bytes.js";
import type { GitObject, ObjectId } from "../object.js";
import { writeDelta } from "./delta.js";
import { type Base, DeltaBases, samplesOf } from "./delta-bases.js";
import { type EntryHeader, PACK_HEADER_BYTES, writeEntryHeader } from "./entry.js";
import type { IndexEntry } from "./pack-index.js";
import { type Compression, writeDeflated } from "./zlib.js";

/** Reading an object may take this many deltas. Longer chains save little more. */
const MAX_DEPTH = 32;
const OUTPUT_BYTES = 60 * 1024;

/** How much time a pack's size is worth. */
export const EFFORT = {
  /** For the few objects of one commit, which are encoded again when packs are combined. */
  none: { stored: Infinity, level: 1 },
  /** For a write that someone waits for. */
  quick: { stored: 512, level: 1 },
  /** For a pack that travels, or is there to stay. */
  thorough: { stored: 64, level: 6 },
} as const satisfies Record<string, Compression>;

/** Turns distinct objects into the entries of a pack. The caller writes the header and the checksum. */
export class PackEncoder {
  readonly #output: (bytes: Buffer) => void;
  readonly #effort: Compression;
  readonly #entries: IndexEntry[] = [];
  readonly #recent = new DeltaBases();
  readonly #assumed = new Set<ObjectId>();
  readonly #waiting = new ByteWriter();
  readonly #delta = new ByteWriter();
  #size = PACK_HEADER_BYTES;

  /** `output` must be done with the bytes when it returns. */
  constructor(output: (bytes: Buffer) => void, effort: Compression) {
    this.#output = output;
    this.#effort = effort;
  }

  /** Where the next entry will start. */
  get size(): number {
    return this.#size;
  }

  /** Offers as a base an object that the reader has already. Only packs that travel may lean on such. */
  assume(object: GitObject): void {
    this.#assumed.add(object.id);
    this.#recent.add({ object, offset: undefined, depth: 0, samples: samplesOf(object) });
  }

  add(object: GitObject): void {
    const { id, kind, data } = object;
    const offset = this.#size;
    const start = this.#waiting.length;
    const samples = samplesOf(object);
    // Others may be deltas of an assumed object already, so as a delta it could close a cycle, which Git refuses.
    const alike = this.#assumed.has(id) ? [] : this.#recent.like(kind, samples);
    const base = alike.find((like) => like.depth < MAX_DEPTH && this.#tryDelta(like, data));
    this.#recent.add({ object, offset, depth: base ? base.depth + 1 : 0, samples });
    // The new object serves whatever the one that it replaced would have.
    if (base) this.#recent.remove(base);
    const body = base ? this.#delta.view() : data;
    const size = body.length;
    let header: EntryHeader = { kind, size };
    if (base) {
      header =
        base.offset === undefined
          ? { kind: "id-delta", size, base: base.object.id }
          : { kind: "offset-delta", size, distance: offset - base.offset };
    }
    writeEntryHeader(this.#waiting, header);
    // Two thirds of a tree are hashes, which do not shrink.
    const isHopeless = kind === "tree" && this.#effort === EFFORT.quick;
    writeDeflated(this.#waiting, body, isHopeless ? EFFORT.none : this.#effort);
    this.#endEntry(id, start);
  }

  addDeflated(id: ObjectId, header: EntryHeader, body: Buffer): void {
    const start = this.#waiting.length;
    writeEntryHeader(this.#waiting, header);
    this.#waiting.bytes(body);
    this.#endEntry(id, start);
  }

  /** Adds all that another encoder has put out. */
  addEncoded(bytes: Buffer, entries: readonly IndexEntry[]): void {
    const shift = this.#size - PACK_HEADER_BYTES;
    for (const entry of entries)
      this.#entries.push(shift === 0 ? entry : { ...entry, offset: entry.offset + shift });
    this.flush();
    this.#output(bytes);
    this.#size += bytes.length;
  }

  /** Puts out what is waiting, and returns all entries so far. */
  flush(): readonly IndexEntry[] {
    if (this.#waiting.length > 0) this.#output(this.#waiting.view());
    this.#waiting.length = 0;
    return this.#entries;
  }

  /** Leaves the delta in `#delta`, and tells whether it is worth having. */
  #tryDelta(base: Base, data: Buffer): boolean {
    this.#delta.length = 0;
    writeDelta(this.#delta, base.object.data, data);
    return this.#delta.length < data.length * 0.75;
  }

  #endEntry(id: ObjectId, start: number): void {
    const bytes = this.#waiting.view(start);
    this.#entries.push({ id, offset: this.#size, crc: crc32(bytes) });
    this.#size += bytes.length;
    if (this.#waiting.length >= OUTPUT_BYTES) this.flush();
  }
}
