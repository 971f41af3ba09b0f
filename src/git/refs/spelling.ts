import { basename, join } from "node:path";
import { hasCode } from "../../errors.js";
import { type Disk, temporaryPath } from "../fs/disk.js";

/** At least as coarse as any file system, so names that differ after this are different files everywhere. */
function fold(name: string): string {
  const visible = name.normalize("NFKD").replace(/\p{Default_Ignorable_Code_Point}/gu, "");
  return visible.toLowerCase().toUpperCase().normalize("NFKD");
}

export function isAscii(name: string): boolean {
  return !/[^ -~]/.test(name);
}

/**
 * Refs are files, and a file system may take two names for one: macOS and Windows ignore case, and macOS also how an
 * accent is encoded. Git's packed refs and remotes tell all names apart. This finds out where the two differ.
 */
export class Spelling {
  readonly #disk: Disk;
  readonly #gitDir: string;
  #ignoresCase: boolean | undefined;
  /** Kept until the next `await`, so that reading all refs lists each folder once. */
  readonly #listings = new Map<string, Set<string>>();

  constructor(disk: Disk, gitDir: string) {
    this.#disk = disk;
    this.#gitDir = gitDir;
  }

  /** The other spelling, if the file or a folder that `name` leads to under `dir` is there under one. */
  onDisk(dir: string, name: string): string | undefined {
    if (!this.mayConfuse(name)) return undefined;
    const parts = name.split("/");
    for (const [i, part] of parts.entries()) {
      const folder = join(dir, ...parts.slice(0, i));
      if (this.#listings.get(folder)?.has(part)) continue;
      if (!this.#disk.info(join(folder, part))) return undefined;
      const entries = this.#list(folder);
      if (entries.has(part)) continue;
      const other = [...entries].find((entry) => fold(entry) === fold(part));
      if (other !== undefined && other !== this.#storedAs(part))
        return [...parts.slice(0, i), other].join("/");
    }
    return undefined;
  }

  /** One of `others` that would share its file or a folder with `name`, though it spells that differently. */
  twinOf(name: string, others: readonly string[]): string | undefined {
    const parts = name.split("/");
    return others.find((other) => {
      const theirs = other.split("/");
      const at = parts.findIndex((part, i) => part !== theirs[i]);
      const [a, b] = [parts[at], theirs[at]];
      return a !== undefined && b !== undefined && fold(a) === fold(b) && this.#areOneFile(a, b);
    });
  }

  /** False if `name` can only ever lead to a file of just that name. */
  mayConfuse(name: string): boolean {
    this.#ignoresCase ??= this.#disk.info(join(this.#gitDir, "REFS")) !== undefined;
    return this.#ignoresCase || !isAscii(name);
  }

  #list(folder: string): Set<string> {
    if (this.#listings.size === 0) queueMicrotask(() => this.#listings.clear());
    const entries = new Set(this.#disk.list(folder));
    this.#listings.set(folder, entries);
    return entries;
  }

  #areOneFile(a: string, b: string): boolean {
    return this.#storedAs(a) !== b && this.#probe(a, (stem) => this.#disk.info(stem + b) !== undefined);
  }

  /** Some file systems, such as HFS+, list a name in another form than it was given in. */
  #storedAs(part: string): string | undefined {
    try {
      return this.#probe(part, (stem) => {
        const start = basename(stem);
        const entry = this.#disk.list(this.#gitDir).find((name) => name.startsWith(start));
        return entry?.slice(start.length);
      });
    } catch (error) {
      if (hasCode(error, "IO", "DISK_FULL")) return part;
      throw error;
    }
  }

  /** Runs `look` while there is a file whose path is `stem` and then `part`. */
  #probe<T>(part: string, look: (stem: string) => T): T {
    const stem = `${temporaryPath(this.#gitDir)}-`;
    this.#disk.create(stem + part).close();
    try {
      return look(stem);
    } finally {
      this.#disk.discard(stem + part);
    }
  }
}
