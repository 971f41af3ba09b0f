import { LRUCache } from "lru-cache";
import { ByteReader, Malformed } from "../bytes.js";
import {
  type Content,
  type GitObject,
  hashOf,
  MAX_OBJECT_BYTES,
  type ObjectId,
  type ObjectKind,
} from "../object.js";
import { type ObjectSource, Overlay } from "../object-source.js";
import { applyDelta } from "../pack/delta.js";
import { asDamage, ENTRY_OVERHEAD, Quota } from "../pack/quota.js";
import type { Tick } from "../pack/receive.js";
import { type Inflated, inflate } from "../pack/zlib.js";
import { linkBytes, MAX_BLOCK_BYTES, MAX_DEPTH, readLink, TAG, writeLink } from "./format.js";

const OBJECT_CACHE_BYTES = 16 * 1024 * 1024;
const BLOCK_CACHE_BYTES = 8 * 1024 * 1024;

const KINDS = new Map(
  (["blob", "tree", "commit", "tag"] as const).map((kind) => [TAG[kind] as number, kind]),
);

interface Block {
  /** From the start of its zlib stream to the end of the parcel. */
  readonly bytes: Buffer;
  readonly size: number;
}

/** A record that brings an object, and where to read it again. */
interface Brought {
  readonly id: ObjectId;
  readonly block: Block;
  readonly start: number;
  readonly base: number | undefined;
  readonly depth: number;
}

/** What a record stands for: an object that it brings, one that it names, or none if it leans on what is missing. */
type Meaning = Brought | ObjectId | undefined;

interface ObjectRecord {
  readonly kind: ObjectKind;
  /** The number of the base's record. */
  readonly base: number | undefined;
  readonly body: Buffer;
  readonly links: Buffer;
}

/**
 * Indexes a parcel, and gives its objects on top of `local`, whose objects it may lean on.
 * An object that leans on a missing one is left out: whatever needs it will find it missing.
 */
export async function receiveParcel(
  bytes: Buffer,
  local: ObjectSource,
  limit: number,
  tick: Tick,
): Promise<ObjectSource> {
  const parcel = new ReceivedParcel(local, new Quota("parcel", limit));
  await parcel.index(bytes, tick).catch(throwAsDamage);
  return new Overlay(parcel, local);
}

/** The parcel stays deflated. Only ids and positions are kept of it, and objects are rebuilt through two caches. */
class ReceivedParcel {
  readonly #records: Meaning[] = [];
  readonly #numbers = new Map<ObjectId, number>();
  readonly #objects = new LRUCache<number, Content>({
    maxSize: OBJECT_CACHE_BYTES,
    sizeCalculation: ({ data }) => data.length + 256,
  });
  readonly #blocks = new LRUCache<Block, Buffer>({
    maxSize: BLOCK_CACHE_BYTES,
    sizeCalculation: ({ length }) => length + 256,
  });

  constructor(
    private readonly local: ObjectSource,
    private readonly quota: Quota,
  ) {}

  has(id: ObjectId): boolean {
    return this.#numbers.has(id);
  }

  get(id: ObjectId): GitObject | undefined {
    const number = this.#numbers.get(id);
    try {
      const content = number === undefined ? undefined : this.#contentOf(number);
      return content && { id, ...content };
    } catch (error) {
      return throwAsDamage(error);
    }
  }

  async index(bytes: Buffer, tick: Tick): Promise<void> {
    const parcel = new ByteReader(bytes);
    const total = parcel.varint();
    let done = 0;
    while (!parcel.done) {
      const size = parcel.varint();
      if (size === 0 || size > MAX_BLOCK_BYTES) throw new Malformed("a block has an impossible size");
      this.quota.count(size);
      const block: Block = { size, bytes: bytes.subarray(parcel.position) };
      const { data, used } = this.#inflate(block);
      parcel.position += used;
      for (const reader = new ByteReader(data); !reader.done; ) {
        this.quota.count(ENTRY_OVERHEAD);
        const tag = reader.byte();
        if (tag === TAG.id) this.#records.push(reader.bytes(20).toString("hex"));
        else if (tag === TAG.link) this.#records.push(this.#followLink(reader));
        else if (++done > total) throw new Malformed("it goes on after its last object");
        else this.#records.push(this.#takeObject(block, reader));
        await tick(done, total);
      }
    }
    if (done < total) throw new Malformed("it is cut short");
  }

  #followLink(reader: ByteReader): Meaning {
    const holder = this.#contentOf(earlier(this.#records.length, reader.varint()));
    const offset = reader.varint();
    return holder && readLink(holder, offset);
  }

  /** The reader is just past the record's tag. */
  #takeObject(block: Block, reader: ByteReader): Meaning {
    const number = this.#records.length;
    const start = --reader.position;
    const record = readObjectRecord(reader, number);
    const { base } = record;
    const depth = base === undefined ? 0 : this.#depthOf(base) + 1;
    if (depth > MAX_DEPTH) throw new Malformed("a chain of deltas is too long");
    const content = this.#build(record, number, base === undefined ? undefined : this.#contentOf(base));
    if (!content) return undefined;
    if (base !== undefined) this.quota.count(content.data.length);
    const id = hashOf(content);
    if (!this.#numbers.has(id)) this.#numbers.set(id, number);
    return { id, block, start, base, depth };
  }

  #depthOf(number: number): number {
    const meaning = this.#records[number];
    return typeof meaning === "object" ? meaning.depth : 0;
  }

  #contentOf(number: number): Content | undefined {
    const meaning = this.#records[number];
    const cached = this.#objects.get(number);
    if (cached || meaning === undefined) return cached;
    if (typeof meaning === "string") return this.#load(meaning, number);
    // The base comes first, so that the blocks along a chain are never in memory at once.
    const old = meaning.base === undefined ? undefined : this.#contentOf(meaning.base);
    const reader = new ByteReader(this.#blocks.get(meaning.block) ?? this.#inflate(meaning.block).data);
    reader.position = meaning.start;
    return this.#build(readObjectRecord(reader, number), number, old);
  }

  #load(id: ObjectId, number: number): Content | undefined {
    const object = this.local.has(id) ? this.local.get(id) : undefined;
    if (!object) return undefined;
    this.quota.charge(object.data.length);
    this.#objects.set(number, object);
    return object;
  }

  #build({ kind, base, body, links }: ObjectRecord, number: number, old?: Content): Content | undefined {
    if (base !== undefined && !old) return undefined;
    const content: Content = { kind, data: old ? applyDelta(old.data, body) : Buffer.from(body) };
    this.quota.charge(content.data.length);
    for (let reader = new ByteReader(links), end = 0; !reader.done; end += linkBytes(content)) {
      end += reader.varint();
      const target = this.#records[earlier(number, reader.varint())];
      if (target === undefined) return undefined;
      writeLink(content, end, typeof target === "string" ? target : target.id);
    }
    this.#objects.set(number, content);
    return content;
  }

  #inflate(block: Block): Inflated {
    this.quota.charge(block.size);
    let inflated: Inflated | undefined;
    try {
      inflated = inflate(block.bytes, block.size);
    } catch (cause) {
      throw new Malformed("a block fails its checksum or is larger than it says", { cause });
    }
    if (inflated?.data.length !== block.size) throw new Malformed("it is cut short");
    this.#blocks.set(block, inflated.data);
    return inflated;
  }
}

function readObjectRecord(reader: ByteReader, number: number): ObjectRecord {
  const kind = KINDS.get(reader.byte());
  if (!kind) throw new Malformed("a record is of an unknown kind");
  const distance = reader.varint();
  const body = reader.bytes(reader.varint());
  if (body.length > MAX_OBJECT_BYTES) throw new Malformed("an object is larger than the limit");
  const links = reader.bytes(reader.varint());
  return { kind, base: distance === 0 ? undefined : earlier(number, distance), body, links };
}

function earlier(number: number, distance: number): number {
  if (distance === 0 || distance > number) throw new Malformed("a record refers to none before it");
  return number - distance;
}

function throwAsDamage(error: unknown): never {
  throw asDamage("parcel", error);
}
