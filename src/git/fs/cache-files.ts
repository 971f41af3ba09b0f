import { createHash } from "node:crypto";
import { join } from "node:path";
import { hasCode } from "../../errors.js";
import type { Disk } from "./disk.js";

export const CACHE_DIR = "mrdt-hints";

/** Small files that save work. They are not flushed, and may be lost or torn, so their readers check them. */
export class CacheFiles {
  readonly #disk: Disk;
  readonly #dir: string;

  constructor(disk: Disk, gitDir: string) {
    this.#disk = disk;
    this.#dir = join(gitDir, CACHE_DIR);
  }

  get(key: string): string | undefined {
    return this.#disk.read(this.#path(key))?.toString();
  }

  /** A store that cannot be written to does without. */
  set(key: string, text: string): void {
    try {
      this.#disk.jot(this.#path(key), text);
    } catch (error) {
      if (!hasCode(error, "IO", "DISK_FULL")) throw error;
    }
  }

  #path(key: string): string {
    return join(this.#dir, createHash("sha1").update(key).digest("hex"));
  }
}
