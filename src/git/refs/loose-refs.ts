import { dirname, join } from "node:path";
import { damaged, quote } from "../../errors.js";
import type { Disk, FileInfo } from "../fs/disk.js";
import { isObjectId, type ObjectId } from "../object.js";
import type { Spelling } from "./spelling.js";

/** An id, or the full name of the ref that a symbolic ref stands for. */
export type RefValue = ObjectId | { readonly target: string };

const SYMBOLIC = /^ref:\s*(refs\/\S+)$/;

/** The refs under one folder that have a file each. */
export class LooseRefs {
  readonly #disk: Disk;
  readonly #dir: string;
  readonly #spelling: Spelling | undefined;
  /** The files that the last listing found not to be symbolic. They are not read again until they change. */
  #direct = new Set<string>();

  /** Without `spelling`, names must be such that no file system confuses them. */
  constructor(disk: Disk, dir: string, spelling?: Spelling) {
    this.#disk = disk;
    this.#dir = join(dir, ".");
    this.#spelling = spelling;
  }

  path(name: string): string {
    return join(this.#dir, name);
  }

  /** Whatever the file holds. */
  has(name: string): boolean {
    return this.#text(name) !== undefined;
  }

  get(name: string): RefValue | undefined {
    const text = this.#text(name);
    if (text === undefined || isObjectId(text)) return text;
    const target = SYMBOLIC.exec(text)?.[1];
    if (target && !target.includes("..")) return { target };
    throw damaged(`${quote(this.path(name))} does not hold a commit id`);
  }

  /** Whatever their files hold. */
  names(): string[] {
    return Array.from(filesUnder(this.#disk, this.#dir), ([name]) => name).filter(
      (name) => !name.endsWith(".lock"),
    );
  }

  /** Tells for each name whether its ref is symbolic. */
  list(): Map<string, boolean> {
    const [names, direct] = [new Map<string, boolean>(), new Set<string>()];
    for (const [name, { inode, modified, size }] of filesUnder(this.#disk, this.#dir)) {
      if (name.endsWith(".lock")) continue;
      const version = `${inode} ${modified} ${size} ${name}`;
      const isSymbolic = !this.#direct.has(version) && SYMBOLIC.test(this.#text(name) ?? "");
      if (!isSymbolic) direct.add(version);
      names.set(name, isSymbolic);
    }
    this.#direct = direct;
    return names;
  }

  /** Removes the folders that `name` lies in, as far as they are empty. */
  removeFoldersOf(name: string): void {
    let folder = dirname(name);
    while (folder !== "." && this.#disk.discardDirectory(this.path(folder))) folder = dirname(folder);
  }

  /** Removes the folder `name` if there are only empty folders in it. */
  removeFolder(name: string): void {
    const path = this.path(name);
    if (!this.#disk.info(path)?.isDirectory) return;
    for (const entry of this.#disk.list(path)) this.removeFolder(`${name}/${entry}`);
    this.#disk.discardDirectory(path);
  }

  /** The file or folder of another spelling that `name` would lead to. */
  otherSpelling(name: string): string | undefined {
    return this.#spelling?.onDisk(this.#dir, name);
  }

  #text(name: string): string | undefined {
    const text = this.#disk.read(this.path(name))?.toString().trim();
    return text === undefined || this.otherSpelling(name) !== undefined ? undefined : text;
  }
}

/** By their paths from `dir`, with `/` between the parts. */
export function* filesUnder(disk: Disk, dir: string, prefix = ""): Generator<[string, FileInfo]> {
  for (const entry of disk.list(join(dir, prefix))) {
    const info = disk.info(join(dir, prefix, entry));
    if (info?.isDirectory) yield* filesUnder(disk, dir, `${prefix}${entry}/`);
    else if (info) yield [prefix + entry, info];
  }
}
