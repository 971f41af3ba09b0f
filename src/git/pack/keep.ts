import { join } from "node:path";
import type { Disk } from "../fs/disk.js";
import type { FileAges } from "../fs/file-ages.js";
import { isAlive, thisOwner } from "../fs/owner.js";

/** A file that nobody has written to for this long belongs to a dead process, unless that can be checked. */
export const ABANDONED_MS = 60 * 60 * 1000;

const OWNER_FILE = /^(pack-[0-9a-f]{40})\.mrdt\.(.+)$/;

/**
 * A `.keep` file of ours, which makes every repack leave a pack alone. It must be made before the pack.
 *
 * An empty file beside it, `<pack>.mrdt.<owner>`, tells it from those that Git or a user made. A text inside it could
 * not: without a flush of its own, a power cut would leave it empty.
 */
export class Keep {
  readonly #disk: Disk;
  readonly #keep: string;
  readonly #owner: string;

  /** `pack` is the path without the extension. */
  constructor(disk: Disk, pack: string) {
    this.#disk = disk;
    this.#keep = `${pack}.keep`;
    this.#owner = `${pack}.mrdt.${thisOwner()}`;
    disk.create(this.#owner).close();
    try {
      disk.create(this.#keep).close();
    } catch (error) {
      disk.discard(this.#owner);
      throw error;
    }
  }

  /** If this process slept for long, one on another machine has taken it for dead. */
  isHeld(): boolean {
    return this.#disk.info(this.#keep) !== undefined;
  }

  /** What cannot be removed now goes with the abandoned ones. */
  release(): void {
    if (this.#disk.discard(this.#keep)) this.#disk.discard(this.#owner);
  }
}

/** Removes the `.keep` files that our dead processes left in `dir`, and no others. */
export function removeAbandonedKeeps(disk: Disk, dir: string, ages: FileAges): void {
  for (const file of disk.list(dir)) {
    const [, pack, owner] = OWNER_FILE.exec(file) ?? [];
    if (!owner || (isAlive(owner) ?? (ages.of(join(dir, file)) ?? 0) <= ABANDONED_MS)) continue;
    disk.remove(join(dir, `${pack}.keep`));
    disk.remove(join(dir, file));
  }
}
