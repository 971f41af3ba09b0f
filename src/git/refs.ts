import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { damaged, MrdtError, messageOf, quote } from "../errors.js";
import { checkNoClash, isBranchName } from "./branch-name.js";
import type { Disk, File } from "./disk.js";
import { isObjectId, type ObjectId } from "./object.js";
import { ageOf, type Turn, type Turns } from "./turns.js";

const HEADS = "refs/heads/";

/** Git holds a ref's lock for milliseconds, and the file names no owner, so age is the only sign of death. */
const STALE_LOCK_MS = 10_000;
/** After a writer has died in its turn, the lock is its own, unless stock Git slipped in just now. */
const INHERITED_LOCK_MS = 250;

/** Moves the branch if it is still at `expected`, and tells whether it did. The move is durable. */
export type Swap = (expected: ObjectId | undefined, next: ObjectId) => Promise<boolean>;

/** The branches of a repository, by their short names. */
export class Refs {
  readonly #disk: Disk;
  readonly #dir: string;
  readonly #turns: Turns;
  #parsed: { readonly content: Buffer; readonly branches: Map<string, ObjectId> } | undefined;

  constructor(disk: Disk, gitDir: string, turns: Turns) {
    this.#disk = disk;
    this.#dir = gitDir;
    this.#turns = turns;
  }

  get(name: string): ObjectId | undefined {
    // `git pack-refs` writes the packed ref before it removes the loose one, so read in the other order.
    return this.#loose(name) ?? this.#packed().get(name);
  }

  /** Sorted. Branches whose names no replica could have are left out. */
  names(): string[] {
    const names = new Set([...this.#looseNames(""), ...this.#packed().keys()]);
    return [...names].filter(isBranchName).sort();
  }

  /** The branch that `HEAD` names if it exists, or else the first one. */
  defaultName(): string | undefined {
    return this.headName() ?? this.names()[0];
  }

  /** Runs `work` while the other writers of this branch wait. */
  async withTurn<T>(name: string, work: (swap: Swap) => Promise<T>): Promise<T> {
    const turn = await this.#turns.take(HEADS + name);
    try {
      return await work((expected, next) => this.#swap(name, turn, expected, next));
    } finally {
      turn.end();
    }
  }

  async #swap(name: string, turn: Turn, expected: ObjectId | undefined, next: ObjectId): Promise<boolean> {
    const disk = this.#disk;
    const path = this.#path(name);
    if (expected === undefined) await this.#prepareBranch(name);
    const lock = await this.#lock(`${path}.lock`, turn.inherited ? INHERITED_LOCK_MS : STALE_LOCK_MS);
    let held = true;
    try {
      lock.append(Buffer.from(`${next}\n`));
      await lock.flush();
      // If this process stalled for long, another has taken it for dead and broken the lock.
      held = disk.info(lock.path)?.inode === lock.info().inode;
      if (!held || this.get(name) !== expected) return false;
      lock.close();
      disk.rename(lock.path, path);
      held = false;
    } finally {
      lock.close();
      if (held) disk.discard(lock.path);
    }
    await disk.flushDirectory(dirname(path)).catch((cause: unknown) => {
      throw new MrdtError(
        "UNCONFIRMED",
        `Replica ${quote(name)} moved to ${next}, but the disk did not confirm it, so a power cut may undo it. ` +
          `Do not repeat the edit. ${messageOf(cause)}`,
        { cause },
      );
    });
    return true;
  }

  async #lock(path: string, staleAfter: number): Promise<File> {
    const firstSeen = new Map<string, number>();
    for (;;) {
      await this.#disk.makeDirectory(dirname(path));
      const lock = this.#disk.tryCreate(path);
      if (lock) return lock;
      const info = this.#disk.info(path);
      if (info && ageOf(String(info.inode), info.age, firstSeen) > staleAfter) this.#disk.remove(path);
      else await setTimeout(10);
    }
  }

  /** Refuses a name that cannot stand beside the others, and makes the first branch the default one. */
  async #prepareBranch(name: string): Promise<void> {
    checkNoClash(name, this.names());
    if (this.#disk.info(this.#path(name))?.isDirectory) this.#disk.removeDirectory(this.#path(name));
    if (this.headName() === undefined) await this.#disk.replace(join(this.#dir, "HEAD"), headFile(name));
  }

  /** The branch that `HEAD` names, if it exists. */
  headName(): string | undefined {
    const head = this.#disk.read(join(this.#dir, "HEAD"))?.toString() ?? "";
    const name = /^ref: refs\/heads\/(.+)/.exec(head)?.[1];
    return name !== undefined && isBranchName(name) && this.get(name) ? name : undefined;
  }

  #path(name: string): string {
    return join(this.#dir, HEADS, name);
  }

  #loose(name: string): ObjectId | undefined {
    const id = this.#disk.read(this.#path(name))?.toString().trim();
    if (id === undefined || isObjectId(id)) return id;
    throw damaged(`${quote(this.#path(name))} does not hold a commit id`);
  }

  #looseNames(prefix: string): string[] {
    return this.#disk.list(this.#path(prefix)).flatMap((entry) => {
      const name = prefix + entry;
      return this.#disk.info(this.#path(name))?.isDirectory ? this.#looseNames(`${name}/`) : [name];
    });
  }

  #packed(): Map<string, ObjectId> {
    const path = join(this.#dir, "packed-refs");
    const content = this.#disk.read(path) ?? Buffer.alloc(0);
    if (this.#parsed?.content.equals(content)) return this.#parsed.branches;
    const lines = content.toString().split("\n");
    if (lines.pop() !== "") throw damaged(`${quote(path)} is cut short`);
    const branches = new Map<string, ObjectId>();
    for (const line of lines) {
      if (line.startsWith("#") || line.startsWith("^")) continue;
      const [id, ref] = line.split(" ");
      if (!isObjectId(id) || !ref?.startsWith("refs/")) throw damaged(`${quote(path)} has a malformed line`);
      if (ref.startsWith(HEADS)) branches.set(ref.slice(HEADS.length), id);
    }
    this.#parsed = { content, branches };
    return branches;
  }
}

export function headFile(branch: string): string {
  return `ref: ${HEADS}${branch}\n`;
}
