import { join } from "node:path";
import { Malformed } from "../bytes.js";
import type { Disk } from "../fs/disk.js";
import { type Content, isObjectId, MAX_OBJECT_BYTES, type ObjectId, type ObjectKind } from "../object.js";
import { inflate } from "../pack/zlib.js";

const MAX_HEADER_BYTES = 32;

/** Objects that have a file each. Stock Git writes them; a store only reads them. */
export class LooseObjects {
  readonly #disk: Disk;
  readonly #dir: string;
  #folders: Set<string> | undefined;

  constructor(disk: Disk, dir: string) {
    this.#disk = disk;
    this.#dir = dir;
  }

  refresh(): void {
    this.#folders = undefined;
  }

  /** May miss an object that arrived since the last `refresh`. Most stores have none, and then no file is asked for. */
  has(id: ObjectId): boolean {
    this.#folders ??= new Set(this.#disk.list(this.#dir));
    return this.#folders.has(id.slice(0, 2)) && this.#disk.info(this.#path(id)) !== undefined;
  }

  read(id: ObjectId): Content | undefined {
    const stored = this.#disk.read(this.#path(id));
    if (!stored) return undefined;
    const bytes = inflate(stored, MAX_OBJECT_BYTES + MAX_HEADER_BYTES)?.data;
    const header = /^(commit|tree|blob|tag) \d+\0/.exec(bytes?.toString("latin1", 0, MAX_HEADER_BYTES) ?? "");
    if (!bytes || !header) throw new Malformed("it is cut short or has no header");
    return { kind: header[1] as ObjectKind, data: Buffer.from(bytes.subarray(header[0].length)) };
  }

  startingWith(prefix: string): ObjectId[] {
    const folder = prefix.slice(0, 2);
    return this.#disk
      .list(join(this.#dir, folder))
      .map((rest) => folder + rest)
      .filter((id) => isObjectId(id) && id.startsWith(prefix));
  }

  #path(id: ObjectId): string {
    return join(this.#dir, id.slice(0, 2), id.slice(2));
  }
}
