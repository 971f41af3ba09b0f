import { basename } from "node:path";
import type { Disk } from "./disk.js";
import type { ObjectId } from "./object.js";
import { CHECKSUM_BYTES } from "./pack-entry.js";
import { PackIndex, type Readable } from "./pack-index.js";
import type { PackBytes, UnpackCache } from "./unpack.js";

/** Files up to this size are read whole, which saves reads and file descriptors. */
const SMALL_FILE_BYTES = 32 * 1024;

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
  ) {
    this.#disk = disk;
    this.name = basename(path);
  }

  get index(): PackIndex {
    this.#index ??= new PackIndex(this.#file("idx"));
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
