import { basename } from "node:path";
import { LRUCache } from "lru-cache";
import type { Disk } from "../fs/disk.js";
import type { ObjectId } from "../object.js";
import { CHECKSUM_BYTES } from "./entry.js";
import { PackIndex, type Readable } from "./pack-index.js";
import type { PackBytes, UnpackCache } from "./unpack.js";

/** Files up to this size are read whole, which saves reads and file descriptors. */
const SMALL_FILE_BYTES = 32 * 1024;

/** Combining packs reads entry after entry, which would otherwise be a system call each. */
const READ_AHEAD_BYTES = 64 * 1024;

const PAGE_BYTES = 32 * 1024;

/** Pages of the indexes of one store. */
export type PageCache = LRUCache<string, Buffer>;

export function pageCache(bytes: number): PageCache {
  return new LRUCache({ max: bytes / PAGE_BYTES });
}

/** The pack was removed after it was listed. Its objects are in a newer one. */
export class PackGone extends Error {}

interface OpenFile extends Readable {
  close(): void;
}

/** One pack and its index. Files are opened on first use, and again after `close`. */
export class Pack implements PackBytes {
  readonly name: string;
  readonly #disk: Disk;
  readonly #files = new Map<string, OpenFile>();
  #index: PackIndex | undefined;
  #isWhole: boolean | undefined;

  constructor(
    disk: Disk,
    /** Without the extension. */
    readonly path: string,
    readonly size: number,
    readonly cache: UnpackCache,
    private readonly pages: PageCache,
  ) {
    this.#disk = disk;
    this.name = basename(path);
  }

  get index(): PackIndex {
    this.#index ??= new PackIndex(this.#paged(this.#file("idx")));
    return this.#index;
  }

  raw(offset: number, length: number): Buffer {
    return this.#file("pack").read(offset, length);
  }

  /** Whether the pack ends as its index says, which one that is cut short does not. */
  isWhole(): boolean {
    this.#isWhole ??=
      this.size > CHECKSUM_BYTES &&
      this.raw(this.size - CHECKSUM_BYTES, CHECKSUM_BYTES).equals(this.index.packChecksum());
    return this.#isWhole;
  }

  base(id: ObjectId): number | undefined {
    return this.index.find(Buffer.from(id, "hex"));
  }

  close(): void {
    for (const file of this.#files.values()) file.close();
    this.#files.clear();
    this.#index = undefined;
  }

  /** A search makes several small reads, and a walk through history makes a search for every object. */
  #paged(file: Readable): Readable {
    if (file.size <= SMALL_FILE_BYTES) return file;
    return {
      size: file.size,
      read: (at, length) => {
        const start = at - (at % PAGE_BYTES);
        if (at + length > start + PAGE_BYTES) return file.read(at, length);
        const key = `${start}@${this.name}`;
        let page = this.pages.get(key);
        if (!page) {
          page = file.read(start, PAGE_BYTES);
          this.pages.set(key, page);
        }
        return page.subarray(at - start, at - start + length);
      },
    };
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
    let window: { start: number; data: Buffer } = {
      start: 0,
      data: keep ? Buffer.alloc(0) : file.read(0, size),
    };
    let lastEnd = -1;
    return {
      size,
      read(at, wanted) {
        const [start, end] = [Math.min(at, size), Math.min(at + wanted, size)];
        const isSequel = start === lastEnd;
        lastEnd = end;
        if (start < window.start || end > window.start + window.data.length) {
          if (!isSequel || end - start > READ_AHEAD_BYTES) return file.read(start, end - start);
          window = { start, data: file.read(start, Math.min(READ_AHEAD_BYTES, size - start)) };
        }
        return window.data.subarray(start - window.start, end - window.start);
      },
      close: () => file.close(),
    };
  } finally {
    if (!keep) file.close();
  }
}
