import { join } from "node:path";
import { asWarning, type Warn } from "../errors.js";
import { consolidate, packsToCombine } from "./consolidate.js";
import type { Disk } from "./disk.js";
import type { GitObject, ObjectId } from "./object.js";
import { ObjectReader } from "./object-reader.js";
import { ObjectSource } from "./object-source.js";
import { writePack } from "./pack-writer.js";
import type { Turns } from "./turns.js";

/** Looking for packs to combine lists a directory, so it is done on the first write and every so many after. */
const WRITES_PER_CHECK = 8;

/** The objects of a repository: synchronous checked reads, and durable writes of whole batches. */
export class ObjectStore extends ObjectSource {
  /** Running totals, by which tests and benchmarks measure cost. */
  readonly counts = { read: 0, written: 0 };
  readonly #disk: Disk;
  readonly #dir: string;
  readonly #turns: Turns;
  readonly #warn: Warn;
  readonly #reader: ObjectReader;
  readonly #staged = new Map<ObjectId, GitObject>();
  #stagedBytes = 0;
  #nextPack: { objects: Map<ObjectId, GitObject>; written: Promise<void> } | undefined;
  #writing: Promise<unknown> = Promise.resolve();
  #writes = 0;
  #consolidating: Promise<void> | undefined;
  /** Whether the reader knows of every pack that was written here. */
  #isListed = false;
  #closed = false;

  constructor(disk: Disk, gitDir: string, turns: Turns, warn: Warn) {
    super();
    this.#disk = disk;
    this.#dir = join(gitDir, "objects");
    this.#turns = turns;
    this.#warn = warn;
    this.#reader = new ObjectReader(disk, this.#dir);
  }

  get stagedBytes(): number {
    return this.#stagedBytes;
  }

  get(id: ObjectId): GitObject | undefined {
    this.counts.read++;
    try {
      return this.#staged.get(id) ?? this.#reader.read(id);
    } finally {
      // Values outlive their store and may still load chunks, but nobody is left to close files.
      if (this.#closed) this.#reader.release();
    }
  }

  /** May miss what another process wrote since the last `refresh`. */
  has(id: ObjectId): boolean {
    if (!this.#isListed) this.refresh();
    return this.#staged.has(id) || this.#reader.has(id);
  }

  refresh(): void {
    this.#reader.refresh();
    this.#isListed = true;
  }

  startingWith(prefix: string): ObjectId[] {
    const staged = [...this.#staged.keys()].filter((id) => id.startsWith(prefix));
    return [...new Set([...staged, ...this.#reader.startingWith(prefix)])];
  }

  /** Makes objects readable here at once. They reach the disk with the next write. */
  stage(objects: Iterable<GitObject>): void {
    for (const object of objects) {
      if (this.#staged.has(object.id)) continue;
      this.#staged.set(object.id, object);
      this.#stagedBytes += object.data.length;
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
    await this.#consolidating;
    this.#closed = true;
    this.#reader.release();
  }

  async #writePack(batch: ReadonlyMap<ObjectId, GitObject>): Promise<void> {
    const staged = [...this.#staged.values()];
    const objects = [...staged, ...[...batch.values()].filter(({ id }) => !this.#staged.has(id))];
    if (objects.length === 0) return;
    await writePack(this.#disk, this.#reader.packDir, objects.length, (encoder) => {
      for (const object of objects) encoder.add(object);
    });
    this.#isListed = false;
    this.counts.written += objects.length - staged.length;
    for (const { id, data } of staged) {
      this.#staged.delete(id);
      this.#stagedBytes -= data.length;
    }
    if (this.#writes++ % WRITES_PER_CHECK === 0) {
      this.#consolidating ??= this.#consolidate()
        .catch((error: unknown) =>
          this.#warn(asWarning("Packs could not be combined, so reads may slow down.", error)),
        )
        .finally(() => {
          this.#consolidating = undefined;
        });
    }
  }

  async #consolidate(): Promise<void> {
    this.#reader.refresh();
    if (packsToCombine(this.#reader.packs).length === 0) return;
    const turn = await this.#turns.tryTake("packs");
    if (!turn) return;
    try {
      await consolidate(this.#disk, this.#dir);
      this.#reader.refresh();
    } finally {
      turn.end();
    }
  }
}
