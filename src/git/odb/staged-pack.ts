import { ByteWriter } from "../bytes.js";
import { commitLinks } from "../links.js";
import type { GitObject, ObjectId } from "../object.js";
import { EFFORT, PackEncoder } from "../pack/encoder.js";
import { PACK_HEADER_BYTES } from "../pack/entry.js";
import { type PackBytes, unpack, unpackCache } from "../pack/unpack.js";

const CACHE_BYTES = 4 * 1024 * 1024;
/** About what it takes to know where an object is. */
const ENTRY_BYTES = 160;

/**
 * Objects that wait in memory to be written, encoded already as the entries of a pack. As deltas they take a
 * twentieth of the room, and the whole chunks can be collected young.
 */
export class StagedPack {
  /** Its commits, with their parents. */
  readonly commits = new Map<ObjectId, readonly ObjectId[]>();
  readonly #bytes = new ByteWriter();
  readonly #encoder = new PackEncoder((bytes) => this.#bytes.bytes(bytes), EFFORT.quick);
  readonly #offsets = new Map<ObjectId, number>();
  #reader: PackBytes | undefined;

  get count(): number {
    return this.#offsets.size;
  }

  /** The memory that it takes. */
  get bytes(): number {
    return this.#encoder.size + ENTRY_BYTES * this.count;
  }

  ids(): Iterable<ObjectId> {
    return this.#offsets.keys();
  }

  has(id: ObjectId): boolean {
    return this.#offsets.has(id);
  }

  /** For an object that it does not have. */
  add(object: GitObject): void {
    this.#offsets.set(object.id, this.#encoder.size);
    this.#encoder.add(object);
    if (object.kind === "commit") this.commits.set(object.id, commitLinks(object).parents);
  }

  get(id: ObjectId): GitObject | undefined {
    const offset = this.#offsets.get(id);
    if (offset === undefined) return undefined;
    this.#encoder.flush();
    this.#reader ??= {
      name: "",
      cache: unpackCache(CACHE_BYTES),
      raw: (at, length) => this.#bytes.view(at - PACK_HEADER_BYTES).subarray(0, length),
      base: () => undefined,
    };
    return { id, ...unpack(this.#reader, offset) };
  }

  copyTo(encoder: PackEncoder): void {
    const entries = this.#encoder.flush();
    encoder.addEncoded(this.#bytes.view(), entries);
  }
}
