import { createHash } from "node:crypto";
import { Malformed } from "../bytes.js";
import { type ObjectId, writeId } from "../object.js";
import { CHECKSUM_BYTES } from "./entry.js";

export interface IndexEntry {
  readonly id: ObjectId;
  readonly offset: number;
  /** Of the entry's bytes in the pack. */
  readonly crc: number;
}

/** An index of version 1 has no checksums of entries. */
export type ListedEntry = Omit<IndexEntry, "crc"> & { readonly crc: number | undefined };

/** Bytes that can be read by position. */
export interface Readable {
  readonly size: number;
  read(position: number, length: number): Buffer;
}

const MAGIC = Buffer.from([0xff, 0x74, 0x4f, 0x63, 0, 0, 0, 2]);
const FANOUT_BYTES = 256 * 4;
const IDS_START = MAGIC.length + FANOUT_BYTES;
/** Version 1 has no header, and after the fanout one table, whose rows are an offset and an id. */
const OLD_ROW_BYTES = 24;
/** An offset with this bit set is a position in the table of 64-bit offsets. */
const LARGE = 2 ** 31;
/** So many ids fit one page, and cost one read. */
const IDS_PER_READ = 200;

/** A pack index of version 1 or 2, searched in place, so that opening it costs the same at any size. */
export class PackIndex {
  readonly count: number;
  readonly #file: Readable;
  readonly #fanout: Buffer;
  readonly #isOld: boolean;

  constructor(file: Readable) {
    const head = file.read(0, IDS_START);
    if (head.length < IDS_START) throw new Malformed("its index is cut short");
    this.#file = file;
    this.#isOld = !head.subarray(0, MAGIC.length).equals(MAGIC);
    this.#fanout = head.subarray(this.#isOld ? 0 : MAGIC.length);
    this.count = this.#upTo(255);
    if (this.#isOld) {
      if (file.size !== FANOUT_BYTES + this.count * OLD_ROW_BYTES + 2 * CHECKSUM_BYTES)
        throw new Malformed("its index is of neither version 1 nor 2");
    } else if (file.size < IDS_START + this.count * 28 + 2 * CHECKSUM_BYTES)
      throw new Malformed("its index is cut short");
  }

  /** Where the object starts in the pack. */
  find(id: Buffer): number | undefined {
    let [low, high] = this.#bucket(id.readUInt8(0));
    while (high - low > IDS_PER_READ) {
      const middle = (low + high) >>> 1;
      if (this.#ids(middle, middle + 1).compare(id) <= 0) low = middle;
      else high = middle;
    }
    if (low >= high) return undefined;
    const ids = this.#ids(low, high);
    let at = ids.indexOf(id);
    while (at > 0 && at % 20 !== 0) at = ids.indexOf(id, at + 1);
    if (at < 0) return undefined;
    const row = low + at / 20;
    if (this.#isOld) return this.#oldRows(row, row + 1).readUInt32BE();
    return this.#offset(this.#exactly(IDS_START + this.count * 24 + row * 4, 4).readUInt32BE());
  }

  /** `prefix` has two hex digits or more. */
  startingWith(prefix: string): ObjectId[] {
    const ids = this.#ids(...this.#bucket(Number.parseInt(prefix.slice(0, 2), 16))).toString("hex");
    return (ids.match(/.{40}/g) ?? []).filter((id) => id.startsWith(prefix));
  }

  /** In the order of the pack. */
  entries(): ListedEntry[] {
    const { count } = this;
    if (this.#isOld) {
      const rows = this.#oldRows(0, count);
      return Array.from({ length: count }, (_, i) => ({
        id: rows.toString("hex", i * OLD_ROW_BYTES + 4, (i + 1) * OLD_ROW_BYTES),
        crc: undefined,
        offset: rows.readUInt32BE(i * OLD_ROW_BYTES),
      })).sort((a, b) => a.offset - b.offset);
    }
    const tables = this.#exactly(IDS_START, count * 28);
    return Array.from({ length: count }, (_, i) => ({
      id: tables.toString("hex", i * 20, i * 20 + 20),
      crc: tables.readUInt32BE(count * 20 + i * 4),
      offset: this.#offset(tables.readUInt32BE(count * 24 + i * 4)),
    })).sort((a, b) => a.offset - b.offset);
  }

  packChecksum(): Buffer {
    return this.#exactly(this.#file.size - 2 * CHECKSUM_BYTES, CHECKSUM_BYTES);
  }

  /** Reads all of the index. */
  verify(): void {
    const end = this.#file.size - CHECKSUM_BYTES;
    const hash = createHash("sha1");
    for (let at = 0; at < end; at += 2 ** 20) hash.update(this.#exactly(at, Math.min(2 ** 20, end - at)));
    if (!hash.digest().equals(this.#exactly(end, CHECKSUM_BYTES)))
      throw new Malformed("its index fails its checksum");
  }

  #bucket(firstByte: number): [number, number] {
    const [low, high] = [firstByte === 0 ? 0 : this.#upTo(firstByte - 1), this.#upTo(firstByte)];
    if (low > high || high > this.count) throw new Malformed("its index is out of order");
    return [low, high];
  }

  #upTo(firstByte: number): number {
    return this.#fanout.readUInt32BE(firstByte * 4);
  }

  #ids(from: number, to: number): Buffer {
    if (!this.#isOld) return this.#exactly(IDS_START + from * 20, (to - from) * 20);
    const [rows, ids] = [this.#oldRows(from, to), Buffer.allocUnsafe((to - from) * 20)];
    for (let i = 0; i < to - from; i++)
      rows.copy(ids, i * 20, i * OLD_ROW_BYTES + 4, (i + 1) * OLD_ROW_BYTES);
    return ids;
  }

  #oldRows(from: number, to: number): Buffer {
    return this.#exactly(FANOUT_BYTES + from * OLD_ROW_BYTES, (to - from) * OLD_ROW_BYTES);
  }

  #offset(stored: number): number {
    if (stored < LARGE) return stored;
    return Number(this.#exactly(IDS_START + this.count * 28 + (stored - LARGE) * 8, 8).readBigUInt64BE());
  }

  #exactly(position: number, length: number): Buffer {
    const data = this.#file.read(position, length);
    if (data.length < length) throw new Malformed("its index is cut short");
    return data;
  }
}

export function encodeIndex(entries: readonly IndexEntry[], packChecksum: Buffer): Buffer {
  const sorted = byId(entries);
  const count = sorted.length;
  const largeStart = IDS_START + count * 28;
  const end = largeStart + sorted.filter(({ offset }) => offset >= LARGE).length * 8;
  const data = Buffer.alloc(end + 2 * CHECKSUM_BYTES);
  MAGIC.copy(data);
  let large = 0;
  sorted.forEach(({ id, crc, offset }, i) => {
    writeId(data, IDS_START + i * 20, id);
    data.writeUInt32BE(crc, IDS_START + count * 20 + i * 4);
    data.writeUInt32BE(offset < LARGE ? offset : LARGE + large, IDS_START + count * 24 + i * 4);
    if (offset >= LARGE) data.writeBigUInt64BE(BigInt(offset), largeStart + 8 * large++);
  });
  for (let byte = 0, below = 0; byte < 256; byte++) {
    while (below < count && data.readUInt8(IDS_START + below * 20) <= byte) below++;
    data.writeUInt32BE(below, MAGIC.length + byte * 4);
  }
  packChecksum.copy(data, end);
  createHash("sha1")
    .update(data.subarray(0, -CHECKSUM_BYTES))
    .digest()
    .copy(data, end + CHECKSUM_BYTES);
  return data;
}

/** Ids are spread evenly, so dealing them out by their first digits leaves little to sort. */
function byId(entries: readonly IndexEntry[]): IndexEntry[] {
  const digits = Math.max(1, Math.floor(Math.log2(entries.length + 1) / 4));
  const buckets = Array.from({ length: 16 ** digits }, (): IndexEntry[] => []);
  for (const entry of entries) buckets[Number.parseInt(entry.id.slice(0, digits), 16)]?.push(entry);
  const sorted: IndexEntry[] = [];
  for (const bucket of buckets)
    for (const entry of bucket.sort((a, b) => (a.id < b.id ? -1 : 1))) sorted.push(entry);
  return sorted;
}
