import { join } from "node:path";
import { asWarning, type Warn } from "../../errors.js";
import type { Disk } from "../fs/disk.js";
import type { LockQueue } from "../fs/lock-queue.js";
import type { GitObject, ObjectId } from "../object.js";
import { ObjectSource } from "../object-source.js";
import { EFFORT, type PackEncoder } from "../pack/encoder.js";
import { writePack } from "../pack/writer.js";
import { combinePacks, FRESH_PACK_OBJECTS, packsToCombine } from "./combine-packs.js";
import { ObjectReader } from "./object-reader.js";
import { StagedPack } from "./staged-pack.js";

/** Looking for packs to combine lists a directory, so it is done on the first write and every so many after. */
const WRITES_PER_CHECK = 8;

/** The objects of a repository: synchronous checked reads, and durable writes of whole batches. */
export class ObjectStore extends ObjectSource {
  /** Running totals, by which tests and benchmarks measure cost. */
  readonly counts = { read: 0, written: 0 };
  readonly #disk: Disk;
  readonly #dir: string;
  readonly #locks: LockQueue;
  readonly #warn: Warn;
  readonly #reader: ObjectReader;
  /** Those that a write has taken, and then `#open`. No two hold the same object. */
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

  /** May miss what another process wrote since the last `refresh`. */
  has(id: ObjectId): boolean {
    if (!this.#isListed) this.refresh();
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

  /** Makes objects readable here at once. They reach the disk with the next write. */
  stage(objects: Iterable<GitObject>): void {
    for (const object of objects) {
      if (this.#stagedIn(object.id)) continue;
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
        return this.#writePack(batch);
      });
      this.#writing = written.catch(() => {});
      this.#nextPack = { objects: batch, written };
    }
    for (const object of objects) this.#nextPack.objects.set(object.id, object);
    return this.#nextPack.written;
  }

  /** Closes the files that are open. A later read opens what it needs. */
  release(): void {
    this.#reader.release();
  }

  async close(): Promise<void> {
    await this.#writing;
    await this.#combining;
    this.#closed = true;
    this.#reader.release();
  }

  #stagedIn(id: ObjectId): StagedPack | undefined {
    return this.#staged.find((pack) => pack.has(id));
  }

  async #writePack(batch: ReadonlyMap<ObjectId, GitObject>): Promise<void> {
    const staged = [...this.#staged];
    this.#open = undefined;
    const objects = [...batch.values()].filter(({ id }) => !this.#stagedIn(id));
    const count = staged.reduce((sum, pack) => sum + pack.count, objects.length);
    if (count === 0) return;
    const fill = (encoder: PackEncoder): void => {
      for (const pack of staged) pack.copyTo(encoder);
      for (const object of objects) encoder.add(object);
    };
    const isFresh = count <= FRESH_PACK_OBJECTS;
    await writePack(this.#disk, this.#reader.packDir, count, fill, isFresh ? EFFORT.none : EFFORT.quick);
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
