import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import { MrdtError, quote } from "../../errors.js";
import type { Disk, File } from "./disk.js";
import { FileAges } from "./file-ages.js";

/** Git holds a lock file for milliseconds, and the file names no owner, so age is the only sign of death. */
export const STALE_LOCK_MS = 10_000;

/** Git's lock on a file: `<file>.lock`, which takes the new content and then the file's place. */
export class LockFile {
  readonly #disk: Disk;
  readonly #file: File;
  readonly #target: string;
  #isDone = false;

  private constructor(disk: Disk, file: File, target: string) {
    this.#disk = disk;
    this.#file = file;
    this.#target = target;
  }

  /** Breaks a lock that is older than `staleAfter`, and waits for a younger one for as long as `patience`. */
  static async take(
    disk: Disk,
    gitDir: string,
    target: string,
    { staleAfter = STALE_LOCK_MS, patience = Infinity } = {},
  ): Promise<LockFile> {
    const path = `${target}.lock`;
    const [ages, started] = [new FileAges(disk, gitDir), performance.now()];
    for (;;) {
      await disk.makeDirectory(dirname(path));
      const file = disk.tryCreate(path);
      if (file) return new LockFile(disk, file, target);
      if ((ages.of(path) ?? 0) > staleAfter) disk.remove(path);
      else if (performance.now() - started < patience) await setTimeout(10);
      else throw new MrdtError("LOCKED", `Another program holds ${quote(path)}. Try again.`);
    }
  }

  get path(): string {
    return this.#file.path;
  }

  write(content: Buffer): Promise<void> {
    this.#file.append(content);
    return this.#file.flush();
  }

  /** If this process stalled for long, another has taken it for dead and broken the lock. */
  isHeld(): boolean {
    this.#isDone ||= this.#disk.info(this.path)?.inode !== this.#file.info().inode;
    return !this.#isDone;
  }

  /** The caller flushes the folder. */
  commit(): void {
    this.#file.close();
    this.#disk.rename(this.path, this.#target);
    this.#isDone = true;
  }

  release(): void {
    this.#file.close();
    if (!this.#isDone) this.#disk.discard(this.path);
    this.#isDone = true;
  }
}
