import { dirname, join } from "node:path";
import { damaged, hasCode, MrdtError, messageOf, quote, unlessDamaged } from "../../errors.js";
import type { Disk } from "../fs/disk.js";
import { LockFile, STALE_LOCK_MS } from "../fs/lock-file.js";
import type { LockQueue } from "../fs/lock-queue.js";
import type { ObjectId } from "../object.js";
import type { ObjectStore } from "../odb/object-store.js";
import { checkNoClash, isBranchName } from "./branch-name.js";
import { LooseRefs, type RefValue } from "./loose-refs.js";
import { PackedRefs } from "./packed-refs.js";
import { isAscii, Spelling } from "./spelling.js";

export const HEADS = "refs/heads/";
const TAGS = "refs/tags/";
/** For each key of exclusive updates, by its hash, the latest edit that was made under it. */
export const KEYS = "refs/mrdt/keys/";

/** As in Git, a symbolic ref may lead through this many others. */
const MAX_SYMBOLIC_DEPTH = 5;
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

/** What refs need of the repository that they are in. */
export interface RefsHome {
  readonly disk: Disk;
  readonly path: string;
  readonly locks: LockQueue;
  readonly objects: ObjectStore;
  prepareForWrites(): Promise<void>;
}

/** The branches of a repository, or its tags or keys, by their short names. */
export class Refs {
  readonly #home: RefsHome;
  readonly #folder: string;
  readonly #loose: LooseRefs;
  readonly #packed: PackedRefs;
  readonly #spelling: Spelling | undefined;
  #tags: Refs | undefined;
  #keys: Refs | undefined;

  constructor(home: RefsHome, folder = HEADS) {
    const { disk, path } = home;
    this.#home = home;
    this.#folder = folder;
    // Keys are hex digits in lower case.
    this.#spelling = folder === KEYS ? undefined : new Spelling(disk, path);
    this.#loose = new LooseRefs(disk, join(path, folder), this.#spelling);
    this.#packed = new PackedRefs(disk, path, folder);
  }

  get tags(): Refs {
    this.#tags ??= new Refs(this.#home, TAGS);
    return this.#tags;
  }

  get keys(): Refs {
    this.#keys ??= new Refs(this.#home, KEYS);
    return this.#keys;
  }

  /** A symbolic ref gives the id of the ref that it stands for. */
  get(name: string): ObjectId | undefined {
    const { id } = this.#resolve(name);
    if (id && this.#folder === HEADS) this.#home.objects.sawBranch(name, id);
    return id;
  }

  /** What `names` and `get` give, with one reading of the packed refs. A damaged ref gives its error. */
  list(): Map<string, ObjectId | MrdtError> {
    const read = (name: string): RefValue | MrdtError | undefined => {
      try {
        return this.#loose.get(name);
      } catch (error) {
        if (hasCode(error, "DAMAGED")) return error;
        throw error;
      }
    };
    // The loose ones come first, as in `#resolve`.
    const loose = new Map(this.#loose.names().map((name) => [name, read(name)]));
    const packed = this.#packed.read();
    const refs = new Map<string, ObjectId | MrdtError>();
    for (const name of [...new Set([...loose.keys(), ...packed.keys()])].filter(isBranchName).sort()) {
      // A file system may list a name with its accents in another encoding.
      const value = loose.get(name) ?? (isAscii(name) ? undefined : read(name)) ?? packed.get(name);
      if (typeof value === "string" || value instanceof MrdtError) refs.set(name, value);
    }
    return refs;
  }

  /** Sorted. Symbolic refs, and branches whose names no replica could have, are left out. */
  names(): string[] {
    const loose = this.#loose.list();
    const names = new Set([...loose.keys(), ...this.#packed.read().keys()]);
    return [...names].filter((name) => !loose.get(name) && isBranchName(name)).sort();
  }

  /** With those that `names` leaves out. */
  allNames(): string[] {
    return [...new Set([...this.#loose.names(), ...this.#packed.read().keys()])];
  }

  /** The branch that `HEAD` names if it exists, or else the first one. */
  defaultName(): string | undefined {
    return this.headName() ?? this.names()[0];
  }

  /** Runs `work` while the other writers of this branch wait. */
  async withLock<T>(name: string, work: (swap: Swap) => Promise<T>): Promise<T> {
    const lock = await this.#home.locks.take(this.#folder + name);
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

  /**
   * Removes a ref, even one whose file is damaged. False if it is not there, or not at `expected` where that is given.
   * If `HEAD` named it, `HEAD` names another branch afterwards.
   */
  remove(name: string, expected?: ObjectId): Promise<boolean> {
    const { disk, path: gitDir } = this.#home;
    const path = this.#loose.path(name);
    const mayGo = (): boolean =>
      expected === undefined
        ? this.#loose.has(name) || this.#packed.read(name).has(name)
        : unlessDamaged(() => this.get(name)) === expected;
    const remove = async (): Promise<boolean> => {
      if (!mayGo()) return false;
      // The packed one goes first, or it would show again once the loose one is gone.
      await this.#packed.remove(name);
      if (this.#loose.has(name)) disk.remove(path);
      await disk.flushDirectory(dirname(path));
      // Git's log of the ref would keep its commits for good.
      const logs = new LooseRefs(disk, join(gitDir, "logs", this.#folder), this.#spelling);
      if (logs.has(name)) disk.remove(logs.path(name));
      logs.removeFoldersOf(name);
      return true;
    };
    return this.withLock(name, async () => {
      if (!mayGo()) return false;
      const isRemoved = await this.#locked(path, () => this.#locked(this.#packed.path, remove));
      this.#loose.removeFoldersOf(name);
      if (isRemoved && this.#folder === HEADS && this.#headTarget() === name) {
        const [other] = this.names().filter((branch) => unlessDamaged(() => this.get(branch)));
        if (other !== undefined) await this.#setHead(other);
      }
      return isRemoved;
    });
  }

  /** The branch that `HEAD` names, if it exists. */
  headName(): string | undefined {
    const name = this.#headTarget();
    if (name === undefined) return undefined;
    const { ref, id } = this.#resolve(name);
    return id && ref.startsWith(HEADS) ? ref.slice(HEADS.length) : undefined;
  }

  #headTarget(): string | undefined {
    const head = this.#home.disk.read(join(this.#home.path, "HEAD"))?.toString() ?? "";
    const name = /^ref: refs\/heads\/(.+)/.exec(head)?.[1];
    return name !== undefined && isBranchName(name) ? name : undefined;
  }

  #setHead(name: string): Promise<void> {
    return this.#home.disk.replace(join(this.#home.path, "HEAD"), headFile(name));
  }

  /** The full name of the ref that `name` stands for, which is mostly its own, and what that holds. */
  #resolve(name: string, depth = 0): { ref: string; id: ObjectId | undefined } {
    // `git pack-refs` writes the packed ref before it removes the loose one, so read in the other order.
    const value = this.#loose.get(name) ?? this.#packed.read(name).get(name);
    if (typeof value !== "object") return { ref: this.#folder + name, id: value };
    if (depth === MAX_SYMBOLIC_DEPTH)
      throw damaged(`the symbolic ref ${quote(this.#loose.path(name))} leads through too many others`);
    return new Refs(this.#home, "refs/").#resolve(value.target.slice("refs/".length), depth + 1);
  }

  async #outwait(name: string, staleAfter: number): Promise<void> {
    const path = this.#loose.path(name);
    if (this.#home.disk.info(`${path}.lock`)) await this.#locked(path, async () => {}, staleAfter);
  }

  async #locked<T>(path: string, work: () => Promise<T>, staleAfter = STALE_LOCK_MS): Promise<T> {
    const lock = await LockFile.take(this.#home.disk, this.#home.path, path, { staleAfter });
    return work().finally(() => lock.release());
  }

  async #swap(name: string, ...[expected, next, prepare]: Parameters<Swap>): Promise<boolean> {
    const { disk, path: gitDir, objects } = this.#home;
    const path = this.#loose.path(name);
    await this.#home.prepareForWrites();
    const misspelt = this.#loose.otherSpelling(name);
    if (misspelt !== undefined) this.#loose.removeFolder(misspelt);
    // Keys cannot clash, and may be far too many to list.
    if (expected === undefined && this.#folder !== KEYS) await this.#prepareBranch(name);
    const lock = await LockFile.take(disk, gitDir, path);
    const mayMove = (): boolean => lock.isHeld() && this.#ownValue(name) === expected;
    try {
      await lock.write(Buffer.from(`${next}\n`));
      // Names that are one file have one lock file too, so under it no twin can come between.
      this.#checkSpelling(name, expected === undefined);
      if (!mayMove()) return false;
      if (prepare) {
        const [prepared] = await Promise.allSettled([prepare()]);
        const isStillOurs = mayMove();
        if (prepared.status === "rejected") throw prepared.reason;
        if (!prepared.value || !isStillOurs) return false;
      }
      if (!objects.isSafe(next, expected)) {
        await objects.makeSafe(next, expected).finally(() => lock.isHeld());
        if (!mayMove()) return false;
      }
      lock.commit();
    } finally {
      lock.release();
    }
    if (this.#folder === HEADS) objects.branchMovedTo(name, next);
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

  /** What a move would replace. Moving a symbolic ref would either end it, or move a branch without its lock. */
  #ownValue(name: string): ObjectId | undefined {
    const { ref, id } = this.#resolve(name);
    if (ref === this.#folder + name) return id;
    const reason = `${quote(name)} is a symbolic ref to ${quote(ref)}, so it can only be read. Use the name that it stands for.`;
    throw new MrdtError("INVALID_NAME", reason);
  }

  /** Refuses a name that cannot stand beside the others, and makes the first branch the default one. */
  async #prepareBranch(name: string): Promise<void> {
    checkNoClash(name, this.names());
    this.#checkSpelling(name, true);
    this.#loose.removeFolder(name);
    if (this.#folder === HEADS && unlessDamaged(() => this.headName()) === undefined)
      await this.#setHead(name);
  }

  /** A packed ref has no file just now, but gets one with its next move, so a new name must not be like any. */
  #checkSpelling(name: string, isNew: boolean): void {
    const spelling = this.#spelling;
    if (!spelling || !(isNew || spelling.mayConfuse(name))) return;
    const twin =
      this.#loose.otherSpelling(name) ??
      (isNew ? spelling.twinOf(name, [...this.#packed.read().keys()]) : undefined);
    if (twin === undefined) return;
    const reason = `This file system cannot keep ${quote(name)} apart from ${quote(twin)}, which is there already. Use names that differ in more than case or the encoding of accents.`;
    throw new MrdtError("INVALID_NAME", reason);
  }
}

export function headFile(branch: string): string {
  return `ref: ${HEADS}${branch}\n`;
}
