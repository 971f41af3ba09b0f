import { type Disk, type FileInfo, temporaryPath } from "./disk.js";

/** The time by the clock that dates files. On a network drive that is the server's, and may be far from ours. */
export function fileTime(disk: Disk, gitDir: string): number {
  const probe = disk.create(temporaryPath(gitDir));
  try {
    return (disk.info(probe.path) ?? probe.info()).modified;
  } finally {
    probe.close();
    disk.discard(probe.path);
  }
}

/** How long files have been unchanged, for one wait. A file's time is only ever compared with another file's. */
export class FileAges {
  readonly #disk: Disk;
  readonly #gitDir: string;
  /** On the scale of `performance.now`. */
  readonly #changedAt = new Map<string, number>();

  constructor(disk: Disk, gitDir: string) {
    this.#disk = disk;
    this.#gitDir = gitDir;
  }

  /** In milliseconds. None if the file is not there. */
  of(path: string): number | undefined {
    const info = this.#disk.info(path);
    return info && this.#ageOf(path, info);
  }

  #ageOf(path: string, { inode, modified }: FileInfo): number {
    // Inodes are used again, so it takes the time as well to tell one lock file from the next.
    const key = `${inode} ${modified} ${path}`;
    let changedAt = this.#changedAt.get(key);
    if (changedAt === undefined) {
      // A file that is dated ahead starts to age when it is first seen.
      const age = Math.max(0, fileTime(this.#disk, this.#gitDir) - modified);
      changedAt = performance.now() - age;
      this.#changedAt.set(key, changedAt);
    }
    return performance.now() - changedAt;
  }
}
