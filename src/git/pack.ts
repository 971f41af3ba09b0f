import type { LRUCache } from "lru-cache";
import { inflate, Malformed } from "./bytes.js";
import { applyDelta } from "./delta.js";
import type { Disk } from "./disk.js";
import { type Content, MAX_OBJECT_BYTES } from "./object.js";
import { type EntryHeader, MAX_ENTRY_HEADER_BYTES, PACK_HEADER_BYTES, parseEntry } from "./pack-entry.js";
import { PackIndex, type Readable } from "./pack-index.js";

/** Files up to this size are read whole, which saves reads and file descriptors. */
const SMALL_FILE_BYTES = 32 * 1024;
/** The longest chain of deltas that Git will write. It also ends a cycle. */
const MAX_CHAIN = 4095;

/** The pack was removed after it was listed. Its objects are in a newer one. */
export class PackGone extends Error {}

/** Recently unpacked objects, so that reading along a chain of deltas applies each one once. */
export type UnpackCache = LRUCache<string, Content>;

interface OpenFile extends Readable {
  close(): void;
}

/** One pack and its index. Files are opened on first use, and again after `close`. */
export class Pack {
  readonly #disk: Disk;
  readonly #cache: UnpackCache;
  readonly #files = new Map<string, OpenFile>();
  #index: PackIndex | undefined;

  constructor(
    disk: Disk,
    /** Without the extension. */
    readonly path: string,
    readonly size: number,
    cache: UnpackCache,
  ) {
    this.#disk = disk;
    this.#cache = cache;
  }

  get index(): PackIndex {
    this.#index ??= new PackIndex(this.#file("idx"));
    return this.#index;
  }

  /** The stored bytes from `offset` on. */
  raw(offset: number, length: number): Buffer {
    return this.#file("pack").read(offset, length);
  }

  unpack(offset: number): Content {
    const deltas: { at: number; delta: Buffer }[] = [];
    let at = offset;
    let content = this.#cache.get(this.#key(at));
    while (!content) {
      const { header, data } = this.#entry(at);
      if (header.kind === "offset-delta" || header.kind === "id-delta") {
        if (deltas.push({ at, delta: data }) > MAX_CHAIN)
          throw new Malformed("its chain of deltas has no end");
        const base =
          header.kind === "id-delta"
            ? this.index.find(Buffer.from(header.base, "hex"))
            : at - header.distance;
        if (base === undefined) throw new Malformed("the base of its delta is missing");
        at = base;
        content = this.#cache.get(this.#key(at));
      } else {
        content = { kind: header.kind, data };
        this.#cache.set(this.#key(at), content);
      }
    }
    for (const { at, delta } of deltas.reverse()) {
      content = { kind: content.kind, data: applyDelta(content.data, delta) };
      this.#cache.set(this.#key(at), content);
    }
    return content;
  }

  close(): void {
    for (const file of this.#files.values()) file.close();
    this.#files.clear();
    this.#index = undefined;
  }

  #key(offset: number): string {
    return `${offset}@${this.path.slice(-40)}`;
  }

  #entry(offset: number): { header: EntryHeader; data: Buffer } {
    if (offset < PACK_HEADER_BYTES) throw new Malformed("it starts outside the pack");
    // The format does not record an entry's deflated length, so read a guess and widen it as needed.
    for (let length = 2048; ; ) {
      const bytes = this.raw(offset, length);
      const { header, body } = parseEntry(bytes);
      if (header.size > MAX_OBJECT_BYTES) throw new Malformed("it is larger than the limit");
      const data = inflate(body, header.size);
      if (data?.length === header.size) return { header, data };
      if (data || bytes.length < length || length > 2 * MAX_OBJECT_BYTES)
        throw new Malformed("it is cut short");
      length = Math.max(length * 2, header.size + (header.size >>> 10) + 2 * MAX_ENTRY_HEADER_BYTES);
    }
  }

  #file(extension: "idx" | "pack"): OpenFile {
    let file = this.#files.get(extension);
    if (!file) {
      file = openFile(this.#disk, `${this.path}.${extension}`);
      this.#files.set(extension, file);
    }
    return file;
  }
}

function openFile(disk: Disk, path: string): OpenFile {
  const file = disk.open(path);
  if (!file) throw new PackGone();
  let keep = false;
  try {
    const { size } = file.info();
    keep = size > SMALL_FILE_BYTES;
    const whole = keep ? undefined : file.read(0, size);
    return {
      size,
      read: (at, length) =>
        whole?.subarray(at, at + length) ??
        file.read(Math.min(at, size), Math.max(0, Math.min(length, size - at))),
      close: () => file.close(),
    };
  } finally {
    if (!keep) file.close();
  }
}
