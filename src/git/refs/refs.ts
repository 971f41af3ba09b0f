import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { damaged, MrdtError, messageOf, quote } from "../../errors.js";
import type { Disk, File } from "../fs/disk.js";
import { ageOf, type LockQueue } from "../fs/lock-queue.js";
import { isObjectId, type ObjectId } from "../object.js";
import { checkNoClash, isBranchName } from "./branch-name.js";
import { packedLines } from "./packed-refs.js";

export const HEADS = "refs/heads/";
const TAGS = "refs/tags/";
/** For each key of exclusive updates, by its hash, the latest edit that was made under it. */
export const KEYS = "refs/mrdt/keys/";

/** Git holds a ref's lock file for milliseconds, and the file names no owner, so age is the only sign of death. */
const STALE_LOCK_MS = 10_000;
/** After a writer has died with the branch's lock, the lock file is its own, unless stock Git slipped in just now. */
const INHERITED_LOCK_MS = 250;

/**
 * Moves the branch if it is still at `expected`, and tells whether it did. The move is durable.
 * `prepare` runs just before it, under the branch's lock, and can call it off by giving false.
 */
export type Swap = (
  expected: ObjectId | undefined,
  next: ObjectId,
  prepare?: () => Promise<boolean>,
) => Promise<boolean>;

/** The branches of a repository, or its tags or keys, by their short names. */
export class Refs {
  readonly #disk: Disk;
  readonly #dir: string;
  readonly #locks: LockQueue;
  readonly #folder: string;
  #tags: Refs | undefined;
  #keys: Refs | undefined;
  #parsed: { readonly content: Buffer; readonly branches: Map<string, ObjectId> } | undefined;

  constructor(disk: Disk, gitDir: string, locks: LockQueue, folder = HEADS) {
    this.#disk = disk;
    this.#dir = gitDir;
    this.#locks = locks;
    this.#folder = folder;
  }

  get tags(): Refs {
    this.#tags ??= new Refs(this.#disk, this.#dir, this.#locks, TAGS);
    return this.#tags;
  }

  get keys(): Refs {
    this.#keys ??= new Refs(this.#disk, this.#dir, this.#locks, KEYS);
    return this.#keys;
  }

  get(name: string): ObjectId | undefined {
    // `git pack-refs` writes the packed ref before it removes the loose one, so read in the other order.
    return this.#loose(name) ?? this.#packed(name).get(name);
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
  async withLock<T>(name: string, work: (swap: Swap) => Promise<T>): Promise<T> {
    const lock = await this.#locks.take(this.#folder + name);
    try {
      // Only the next holder of the lock hears of a death, whether or not it goes on to move the ref.
      if (lock.inherited) await this.#outwait(name, INHERITED_LOCK_MS);
      return await work((...move) => this.#swap(name, ...move));
    } finally {
      lock.end();
    }
  }

  /** The same for several refs. They are taken in sorted order, so that no two callers wait for each other. */
  withLocks<T>(names: readonly string[], work: (swaps: ReadonlyMap<string, Swap>) => Promise<T>): Promise<T> {
    const sorted = [...new Set(names)].sort();
    const swaps = new Map<string, Swap>();
    const takeNext = (): Promise<T> => {
      const name = sorted[swaps.size];
      if (name === undefined) return work(swaps);
      return this.withLock(name, (swap) => {
        swaps.set(name, swap);
        return takeNext();
      });
    };
    return takeNext();
  }

  /** Waits for a move of the branch that is under way to end, or else breaks its lock, which makes it fail. */
  async settle(name: string): Promise<void> {
    if (isBranchName(name)) await this.withLock(name, () => this.#outwait(name, STALE_LOCK_MS));
  }

  /** Tells whether the ref was there. The packed one goes first, or it would show again once the loose one is gone. */
  remove(name: string): Promise<boolean> {
    return this.withLock(name, async () => {
      if (this.get(name) === undefined) return false;
      const [path, packed] = [this.#path(name), join(this.#dir, "packed-refs")];
      await this.#locked(path, () =>
        this.#locked(packed, async () => {
          if (this.#packed().has(name)) {
            // Each entry is a line, and for an annotated tag a second one that starts with "^".
            const entries = String(this.#disk.read(packed)?.toString()).split(/(?<=\n)(?!\^)/);
            const others = entries.filter((entry) => !entry.startsWith(` ${this.#folder}${name}\n`, 40));
            await this.#disk.replace(packed, others.join(""));
          }
          if (this.#loose(name)) this.#disk.remove(path);
          await this.#disk.flushDirectory(dirname(path));
        }),
      );
      return true;
    });
  }

  async #outwait(name: string, staleAfter: number): Promise<void> {
    const path = this.#path(name);
    if (this.#disk.info(`${path}.lock`)) await this.#locked(path, async () => {}, staleAfter);
  }

  async #locked(path: string, work: () => Promise<void>, staleAfter = STALE_LOCK_MS): Promise<void> {
    const lock = await this.#lock(`${path}.lock`, staleAfter);
    lock.close();
    await work().finally(() => this.#disk.discard(lock.path));
  }

  async #swap(name: string, ...[expected, next, prepare]: Parameters<Swap>): Promise<boolean> {
    const disk = this.#disk;
    const path = this.#path(name);
    // Keys cannot clash, and may be far too many to list.
    if (expected === undefined && this.#folder !== KEYS) await this.#prepareBranch(name);
    const lock = await this.#lock(`${path}.lock`, STALE_LOCK_MS);
    let held = true;
    const mayMove = (): boolean => {
      // If this process stalled for long, another has taken it for dead and broken the lock.
      held = disk.info(lock.path)?.inode === lock.info().inode;
      return held && this.get(name) === expected;
    };
    try {
      lock.append(Buffer.from(`${next}\n`));
      await lock.flush();
      if (!mayMove()) return false;
      if (prepare) {
        const [prepared] = await Promise.allSettled([prepare()]);
        const isStillOurs = mayMove();
        if (prepared.status === "rejected") throw prepared.reason;
        if (!prepared.value || !isStillOurs) return false;
      }
      lock.close();
      disk.rename(lock.path, path);
      held = false;
    } finally {
      lock.close();
      if (held) disk.discard(lock.path);
    }
    await disk.flushDirectory(dirname(path)).catch((cause: unknown) => {
      // The move of a key decides nothing yet.
      if (this.#folder === KEYS) throw cause;
      throw new MrdtError(
        "UNCONFIRMED",
        `${this.#folder === HEADS ? "Replica" : "Tag"} ${quote(name)} moved to ${next}, but the disk did not confirm it, so a power cut may undo it. ` +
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
    if (this.#folder === HEADS && this.headName() === undefined)
      await this.#disk.replace(join(this.#dir, "HEAD"), headFile(name));
  }

  /** The branch that `HEAD` names, if it exists. */
  headName(): string | undefined {
    const head = this.#disk.read(join(this.#dir, "HEAD"))?.toString() ?? "";
    const name = /^ref: refs\/heads\/(.+)/.exec(head)?.[1];
    return name !== undefined && isBranchName(name) && this.get(name) ? name : undefined;
  }

  #path(name: string): string {
    return join(this.#dir, this.#folder, name);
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

  /** Among them are all whose names start with `prefix`. */
  #packed(prefix = ""): Map<string, ObjectId> {
    const path = join(this.#dir, "packed-refs");
    const content = packedLines(this.#disk, path, this.#folder + prefix);
    if (this.#parsed?.content.equals(content)) return this.#parsed.branches;
    const lines = content.toString().split("\n");
    if (lines.pop() !== "") throw damaged(`${quote(path)} is cut short`);
    const branches = new Map<string, ObjectId>();
    for (const line of lines) {
      if (line.startsWith("#") || line.startsWith("^")) continue;
      const [id, ref] = line.split(" ");
      if (!isObjectId(id) || !ref?.startsWith("refs/")) throw damaged(`${quote(path)} has a malformed line`);
      if (ref.startsWith(this.#folder)) branches.set(ref.slice(this.#folder.length), id);
    }
    this.#parsed = { content, branches };
    return branches;
  }
}

export function headFile(branch: string): string {
  return `ref: ${HEADS}${branch}\n`;
}
