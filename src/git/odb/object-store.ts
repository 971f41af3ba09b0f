import { dirname, join } from "node:path";
import { asWarning, hasCode, MrdtError, quote, type Warn } from "../../errors.js";
import type { Disk } from "../fs/disk.js";
import type { LockQueue } from "../fs/lock-queue.js";
import { commitLinks } from "../links.js";
import type { GitObject, ObjectId, ObjectKind } from "../object.js";
import { ObjectSource } from "../object-source.js";
import { EFFORT, type PackEncoder } from "../pack/encoder.js";
import { writePack } from "../pack/writer.js";
import { BranchSearch } from "./branch-search.js";
import { combinePacks, FRESH_PACK_OBJECTS, packsToCombine } from "./combine-packs.js";
import { ObjectReader } from "./object-reader.js";
import { Pins } from "./pins.js";
import { type History, Prerequisites } from "./prerequisites.js";
import { StagedPack } from "./staged-pack.js";

/** Looking for packs to combine lists a directory, so it is done on the first write and every so many after. */
const WRITES_PER_CHECK = 8;

/** A long history that has to be written again goes in packs of about this size. */
const COPY_BYTES = 16 * 1024 * 1024;

/**
 * The objects of a repository: synchronous checked reads, and durable writes of whole batches.
 *
 * A repack lists the packs that have no `.keep`, then reads the refs, and later removes the listed packs with all that
 * those refs did not lead to. Nothing tells us that one is under way. So a ref moves only to a commit whose every object
 * is on a branch already, or in a pack that has had our `.keep` from the start. What is in neither is written again.
 */
export class ObjectStore extends ObjectSource {
  /** Running totals, by which tests and benchmarks measure cost. */
  readonly counts = { read: 0, written: 0 };
  readonly #disk: Disk;
  readonly #dir: string;
  readonly #locks: LockQueue;
  readonly #warn: Warn;
  readonly #reader: ObjectReader;
  readonly #pins = new Pins();
  readonly #search = new BranchSearch();
  readonly #prerequisites: Prerequisites;
  /** Those that a write has taken, and then `#open`. */
  #staged: StagedPack[] = [];
  #open: StagedPack | undefined;
  #nextPack: { objects: Map<ObjectId, GitObject>; written: Promise<void> } | undefined;
  #writing: Promise<unknown> = Promise.resolve();
  #writes = 0;
  #combining: Promise<void> | undefined;
  /** Whether the reader knows of every pack that was written here. */
  #isListed = false;
  #closed = false;

  constructor(disk: Disk, gitDir: string, locks: LockQueue, warn: Warn) {
    super();
    this.#disk = disk;
    this.#dir = join(gitDir, "objects");
    this.#locks = locks;
    this.#warn = warn;
    this.#reader = new ObjectReader(disk, this.#dir);
    this.#prerequisites = new Prerequisites(this, this.#search);
  }

  /** Until this is set, no commit counts as being on a branch. */
  set history(history: History) {
    this.#prerequisites.history = history;
    this.#search.branches = history;
  }

  get stagedBytes(): number {
    return this.#staged.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  get(id: ObjectId): GitObject | undefined {
    this.counts.read++;
    try {
      return this.#stagedIn(id)?.get(id) ?? this.#reader.read(id);
    } finally {
      // Values outlive their store and may still load chunks, but nobody is left to close files.
      if (this.#closed) this.#reader.release();
    }
  }

  override mustGet(id: ObjectId, kind: ObjectKind): GitObject {
    try {
      return super.mustGet(id, kind);
    } catch (error) {
      const isPartial = (): boolean =>
        this.#disk.list(this.#reader.packDir).some((name) => name.endsWith(".promisor"));
      if (!hasCode(error, "DAMAGED") || this.has(id) || !isPartial()) throw error;
      const reason = `${quote(dirname(this.#dir))} is a partial clone, and lacks the ${kind} ${id}. Use a full clone made by "git clone --bare".`;
      throw new MrdtError("DAMAGED", reason);
    }
  }

  /** May miss what another process wrote since the last `refresh`. */
  has(id: ObjectId): boolean {
    if (!this.#isListed) this.refresh();
    if (this.#prerequisites.isIncomplete(id)) return false;
    return this.#stagedIn(id) !== undefined || this.#reader.has(id);
  }

  refresh(): void {
    this.#reader.refresh();
    this.#isListed = true;
  }

  startingWith(prefix: string): ObjectId[] {
    const staged = this.#staged.flatMap((pack) => [...pack.ids()]).filter((id) => id.startsWith(prefix));
    return [...new Set([...staged, ...this.#reader.startingWith(prefix)])];
  }

  /**
   * New commits with their new objects, and copies of the stored ones that they rely on though no branch may lead to
   * them. Only what is written or staged in this form is safe from a repack. It throws if one has been pruned.
   * `tip` is a commit, new or not, that a ref is to move to later.
   */
  withPrerequisites(objects: Iterable<GitObject>, tip?: ObjectId): Iterable<GitObject> {
    const isHeld = (id: ObjectId): boolean => this.#stagedIn(id) !== undefined || this.#pins.has(id);
    return this.#prerequisites.complete(objects, isHeld, tip).values();
  }

  /** Makes objects readable here at once. They reach the disk with the next write. */
  stage(objects: Iterable<GitObject>): void {
    for (const object of objects) {
      if (this.#open?.has(object.id)) continue;
      if (!this.#open) {
        this.#open = new StagedPack();
        this.#staged.push(this.#open);
      }
      this.#open.add(object);
      this.counts.written++;
    }
  }

  /**
   * Resolves once the objects, and all staged ones, are durable. Writes that overlap share a pack.
   * If it fails, the staged ones stay staged.
   */
  write(objects: Iterable<GitObject>): Promise<void> {
    if (!this.#nextPack) {
      const batch = new Map<ObjectId, GitObject>();
      const written = this.#writing.then(() => {
        this.#nextPack = undefined;
        this.#open = undefined;
        return this.#writePack(batch, [...this.#staged]);
      });
      this.#writing = written.catch(() => {});
      this.#nextPack = { objects: batch, written };
    }
    for (const object of objects) this.#nextPack.objects.set(object.id, object);
    return this.#nextPack.written;
  }

  /** Whether a ref that is at `from` can move to the commit `to` now, whatever repack is under way. */
  isSafe(to: ObjectId, from: ObjectId | undefined): boolean {
    const bases = this.#pins.basesOf(to).filter((id) => id !== from);
    return bases.length === 0 || bases.every(this.#search.start(from));
  }

  /** Makes `isSafe` true, by writing again all under `to` that is on no branch. It fails if some of that has gone. */
  async makeSafe(to: ObjectId, from: ObjectId | undefined): Promise<void> {
    // A pack of its own, since one that is shared with another write has that one's bases too.
    const write = (batch: Map<ObjectId, GitObject>): Promise<void> => {
      const written = this.#writing.then(() => this.#writePack(batch, []));
      this.#writing = written.catch(() => {});
      return written;
    };
    this.refresh();
    for (const batch of this.#prerequisites.copies(to, from, COPY_BYTES)) await write(batch);
    if (!this.isSafe(to, from))
      throw new MrdtError("LOCKED", `A branch that commit ${to} builds on has just been removed. Try again.`);
  }

  /** Later writes are likely to build on a branch that was just read, so it is searched before the others. */
  sawBranch(name: string, tip: ObjectId): void {
    this.#search.saw(name, tip);
  }

  /** From now on the branch keeps what `tip` leads to, so packs need not. */
  branchMovedTo(name: string, tip: ObjectId): void {
    this.#search.saw(name, tip);
    this.#pins.releaseUnder(tip);
    this.#prerequisites.sawOnBranch(tip);
  }

  /** Closes the files that are open. A later read opens what it needs. */
  release(): void {
    this.#reader.release();
  }

  async close(): Promise<void> {
    await this.#writing;
    await this.#combining;
    this.#closed = true;
    this.#pins.releaseAll();
    this.#reader.release();
  }

  #stagedIn(id: ObjectId): StagedPack | undefined {
    return this.#staged.find((pack) => pack.has(id));
  }

  /** `staged` are the first of `#staged`. There are several only after a write has failed. */
  async #writePack(batch: ReadonlyMap<ObjectId, GitObject>, staged: readonly StagedPack[]): Promise<void> {
    const [first, ...later] = staged;
    const objects = [...batch.values()].filter(({ id }) => !staged.some((pack) => pack.has(id)));
    const laterIds = new Set(later.flatMap((pack) => [...pack.ids()].filter((id) => !first?.has(id))));
    const count = (first?.count ?? 0) + laterIds.size + objects.length;
    if (count === 0) return;
    const fill = (encoder: PackEncoder): void => {
      first?.copyTo(encoder);
      for (const id of laterIds) encoder.add(this.#stagedIn(id)?.get(id) as GitObject);
      for (const object of objects) encoder.add(object);
    };
    const commits = new Map(staged.flatMap((pack) => [...pack.commits]));
    for (const object of objects)
      if (object.kind === "commit") commits.set(object.id, commitLinks(object).parents);
    const effort = count <= FRESH_PACK_OBJECTS ? EFFORT.none : EFFORT.quick;
    this.#pins.add(await writePack(this.#disk, this.#reader.packDir, count, fill, effort), commits, count);
    this.#isListed = false;
    this.counts.written += objects.length;
    this.#staged = this.#staged.slice(staged.length);
    if (this.#writes++ % WRITES_PER_CHECK === 0) {
      this.#combining ??= this.#combinePacks()
        .catch((error: unknown) =>
          this.#warn(asWarning("Packs could not be combined, so reads may slow down.", error)),
        )
        .finally(() => {
          this.#combining = undefined;
        });
    }
  }

  async #combinePacks(): Promise<void> {
    this.#reader.refresh();
    if (packsToCombine(this.#reader.packs).length === 0) return;
    const lock = await this.#locks.tryTake("packs");
    if (!lock) return;
    try {
      await combinePacks(this.#disk, this.#dir);
      this.#reader.refresh();
    } finally {
      lock.end();
    }
  }
}
