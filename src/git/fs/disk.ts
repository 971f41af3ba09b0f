import { randomUUID } from "node:crypto";
import { dirname, join } from "node:path";
import { MrdtError, messageOf, quote } from "../../errors.js";
import type { Sharing } from "./sharing.js";

interface Stats {
  readonly size: number | bigint;
  readonly ino: number | bigint;
  readonly mtimeMs: number | bigint;
  readonly mode?: number | bigint;
  isDirectory(): boolean;
}

/** The part of `node:fs` that a store uses. memfs provides it too. */
export interface FileSystem {
  openSync(path: string, flags: string): number;
  closeSync(fd: number): void;
  readSync(fd: number, buffer: Uint8Array, offset: number, length: number, position: number): number;
  writeSync(fd: number, buffer: Uint8Array, offset: number, length: number, position: number): number;
  fsync(fd: number, callback: (error?: Error | null) => void): void;
  fstatSync(fd: number): Stats;
  statSync(path: string, options: { throwIfNoEntry: false }): Stats | undefined;
  readFileSync(path: string): Uint8Array | string;
  readdirSync(path: string): unknown[];
  mkdirSync(path: string): unknown;
  rmdirSync(path: string): void;
  renameSync(from: string, to: string): void;
  unlinkSync(path: string): void;
  /** Without it, `core.sharedRepository` has no effect. */
  chmodSync?(path: string, mode: number): void;
}

export interface FileInfo {
  readonly size: number;
  readonly inode: number;
  /** In milliseconds, by the file system's clock, which `Date.now` need not agree with. */
  readonly modified: number;
  /** The permissions, if the file system has any. */
  readonly mode: number | undefined;
  readonly isDirectory: boolean;
}

const ABSENT = ["ENOENT", "ENOTDIR"];

/** What systems answer that cannot flush a directory, such as Windows. */
const NO_DIRECTORY_FLUSH = ["EISDIR", "EPERM", "EINVAL", "ENOTSUP"];

const NO_MODES = [...ABSENT, "EPERM", "ENOTSUP", "ENOSYS"];

/** Files that are still being written start with this. Git ignores them. */
export const TEMPORARY = "tmp_";

export function temporaryPath(dir: string): string {
  return join(dir, TEMPORARY + uniqueName());
}

/** Whether `temporaryPath` gave this name, or its start. Git's own temporary files start alike. */
export function isOurTemporary(name: string): boolean {
  return name.startsWith(TEMPORARY) && /^[0-9a-f]{4}-[0-9a-f]{12}(-|$)/.test(name.slice(TEMPORARY.length));
}

/** Unlike `randomBytes`, `randomUUID` draws from a buffer, so it costs next to nothing. */
export function uniqueName(): string {
  return randomUUID().slice(-17);
}

/** File operations with typed errors. Only a file that does not exist gives `undefined`; other faults throw. */
export class Disk {
  /** `sharing` is asked whenever a file or folder is made. */
  constructor(
    readonly fs: FileSystem,
    private readonly sharing: () => Sharing | undefined = () => undefined,
  ) {}

  read(path: string): Buffer | undefined {
    // Most files asked for are absent, and `stat` tells so without the cost of an exception.
    if (this.info(path)?.isDirectory !== false) return undefined;
    return attempt("read", path, ABSENT, () => Buffer.from(this.fs.readFileSync(path)));
  }

  list(dir: string): string[] {
    return attempt("list", dir, ABSENT, () => this.fs.readdirSync(dir).map(String)) ?? [];
  }

  info(path: string): FileInfo | undefined {
    const stats = attempt("inspect", path, ABSENT, () => this.fs.statSync(path, { throwIfNoEntry: false }));
    return stats && toInfo(stats);
  }

  open(path: string): File | undefined {
    return attempt("open", path, ABSENT, () => new File(this.fs, path, "r"));
  }

  /** Makes a new file, unless the name is taken or its folder has just gone. */
  tryCreate(path: string): File | undefined {
    return attempt("create", path, ["EEXIST", "ENOENT"], () => this.#create(path));
  }

  create(path: string): File {
    return must("create", path, () => this.#create(path));
  }

  rename(from: string, to: string): void {
    must("write", to, () => this.fs.renameSync(from, to));
  }

  remove(path: string): void {
    attempt("remove", path, ABSENT, () => this.fs.unlinkSync(path));
  }

  /** Removes a directory if it is empty, and tells whether it went. */
  discardDirectory(path: string): boolean {
    try {
      this.fs.rmdirSync(path);
      return true;
    } catch {
      return false;
    }
  }

  /** Does nothing on a file system without permissions, or to a file of another user's. */
  setMode(path: string, mode: number | undefined): void {
    if (mode !== undefined) attempt("protect", path, NO_MODES, () => this.fs.chmodSync?.(path, mode));
  }

  /** Gives a file or folder the permissions that the repository asks for. */
  share(path: string): void {
    const sharing = this.sharing();
    const info = sharing && this.info(path);
    if (!sharing || info?.mode === undefined) return;
    const mode = sharing(info.mode, info.isDirectory);
    if (mode !== info.mode) this.setMode(path, mode);
  }

  /** Removes a file that would do no harm by staying, and tells whether it went. */
  discard(path: string): boolean {
    try {
      this.fs.unlinkSync(path);
      return true;
    } catch {
      return false;
    }
  }

  /** Makes a directory and its missing parents, durably. */
  async makeDirectory(dir: string): Promise<void> {
    if (this.info(dir)?.isDirectory) return;
    const parent = dirname(dir);
    for (let tries = 1; ; tries++) {
      if (parent !== dir) await this.makeDirectory(parent);
      // Whoever packs or removes refs takes away the folders that are empty, such as a parent that was just made.
      if (this.#makeFolder(dir, tries < 10 ? ["ENOENT"] : [])) break;
    }
    await this.flushDirectory(parent);
  }

  /** Makes the creations and renames in a directory durable. `git pack-refs` may have emptied and removed it. */
  async flushDirectory(dir: string): Promise<void> {
    const file = attempt("open", dir, [...NO_DIRECTORY_FLUSH, "ENOENT"], () => new File(this.fs, dir, "r"));
    try {
      await file?.flush(NO_DIRECTORY_FLUSH);
    } finally {
      file?.close();
    }
  }

  /** Replaces a small file, and makes its folder, with no promise that either survives a crash. */
  jot(path: string, content: string): void {
    if (!this.info(dirname(path))) this.#makeFolder(dirname(path));
    this.remove(path);
    const file = this.create(path);
    try {
      file.append(Buffer.from(content));
    } finally {
      file.close();
    }
  }

  /** Replaces a small file, so that a crash leaves either the old content or the new. */
  async replace(path: string, content: string | Buffer): Promise<void> {
    const file = this.create(temporaryPath(dirname(path)));
    try {
      file.append(Buffer.from(content));
      await file.flush();
      file.close();
      this.rename(file.path, path);
    } catch (error) {
      file.close();
      this.discard(file.path);
      throw error;
    }
    await this.flushDirectory(dirname(path));
  }

  #create(path: string): File {
    const file = new File(this.fs, path, "wx");
    try {
      this.share(path);
      return file;
    } catch (error) {
      file.close();
      this.discard(path);
      throw error;
    }
  }

  /** False if it fails in a way that is `ignored`. */
  #makeFolder(dir: string, ignored: readonly string[] = []): boolean {
    try {
      this.fs.mkdirSync(dir);
    } catch (error) {
      if (ignored.includes(systemCode(error))) return false;
      if (systemCode(error) !== "EEXIST") throw ioError("create", dir, error);
    }
    this.share(dir);
    return true;
  }
}

/** An open file, read by position and written by appending. */
export class File {
  readonly #fs: FileSystem;
  #fd: number;
  #written = 0;

  constructor(
    fs: FileSystem,
    readonly path: string,
    flags: "r" | "wx",
  ) {
    this.#fs = fs;
    this.#fd = fs.openSync(path, flags);
  }

  info(): FileInfo {
    return toInfo(must("inspect", this.path, () => this.#fs.fstatSync(this.#fd)));
  }

  /** The result is shorter than `length` only at the end of the file. */
  read(position: number, length: number): Buffer {
    const buffer = Buffer.allocUnsafe(length);
    let done = 0;
    while (done < length) {
      const count = must("read", this.path, () =>
        this.#fs.readSync(this.#fd, buffer, done, length - done, position + done),
      );
      if (count === 0) break;
      done += count;
    }
    return buffer.subarray(0, done);
  }

  append(data: Buffer): void {
    for (let done = 0; done < data.length; ) {
      done += must("write", this.path, () =>
        this.#fs.writeSync(this.#fd, data, done, data.length - done, this.#written + done),
      );
    }
    this.#written += data.length;
  }

  flush(ignored: readonly string[] = []): Promise<void> {
    return new Promise<void>((resolve, reject) => {
      this.#fs.fsync(this.#fd, (error) => (error ? reject(error) : resolve()));
    }).catch((error: unknown) => {
      if (!ignored.includes(systemCode(error))) throw ioError("flush", this.path, error);
    });
  }

  /** Never fails: whatever was written has had its errors reported by `flush`. */
  close(): void {
    if (this.#fd < 0) return;
    try {
      this.#fs.closeSync(this.#fd);
    } catch {}
    this.#fd = -1;
  }
}

function toInfo(stats: Stats): FileInfo {
  return {
    size: Number(stats.size),
    inode: Number(stats.ino),
    modified: Number(stats.mtimeMs),
    mode: stats.mode === undefined ? undefined : Number(stats.mode) & 0o7777,
    isDirectory: stats.isDirectory(),
  };
}

function attempt<T>(verb: string, path: string, ignored: readonly string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof MrdtError) throw error;
    if (ignored.includes(systemCode(error))) return undefined;
    throw ioError(verb, path, error);
  }
}

function must<T>(verb: string, path: string, action: () => T): T {
  return attempt(verb, path, [], action) as T;
}

export function systemCode(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code);
}

function ioError(verb: string, path: string, cause: unknown): MrdtError {
  const what = `Could not ${verb} ${quote(path)}`;
  return ["ENOSPC", "EDQUOT"].includes(systemCode(cause))
    ? new MrdtError("DISK_FULL", `${what}: the disk is full. Free some space and try again.`, { cause })
    : new MrdtError("IO", `${what}: ${messageOf(cause)}`, { cause });
}
