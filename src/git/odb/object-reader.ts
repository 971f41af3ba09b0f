import { join } from "node:path";
import { damaged, type MrdtError, quote } from "../../errors.js";
import { Malformed } from "../bytes.js";
import type { Disk } from "../fs/disk.js";
import { type Content, type GitObject, hashOf, type ObjectId } from "../object.js";
import { Pack, PackGone, pageCache } from "../pack/pack-file.js";
import { unpack, unpackCache } from "../pack/unpack.js";
import { LooseObjects } from "./loose.js";

const UNPACK_CACHE_BYTES = 8 * 1024 * 1024;
const INDEX_CACHE_BYTES = 8 * 1024 * 1024;

/** Finds objects on disk, while other processes add packs and replace them. */
export class ObjectReader {
  readonly packDir: string;
  readonly #disk: Disk;
  readonly #dir: string;
  readonly #loose: LooseObjects;
  readonly #cache = unpackCache(UNPACK_CACHE_BYTES);
  readonly #pages = pageCache(INDEX_CACHE_BYTES);
  #packs: Pack[] = [];

  constructor(disk: Disk, dir: string) {
    this.#disk = disk;
    this.#dir = dir;
    this.packDir = join(dir, "pack");
    this.#loose = new LooseObjects(disk, dir);
  }

  /** As of the last `refresh`, smallest first: recent objects are in small packs. */
  get packs(): readonly Pack[] {
    return this.#packs;
  }

  /** Lists the packs again, and tells whether they changed. */
  refresh(): boolean {
    this.#loose.refresh();
    const old = new Map(this.#packs.map((pack) => [pack.name, pack]));
    const files = new Set(this.#disk.list(this.packDir));
    const packs: Pack[] = [];
    let changed = false;
    for (const file of files) {
      const name = file.slice(0, -".idx".length);
      if (!file.endsWith(".idx") || !files.has(`${name}.pack`)) continue;
      const known = old.get(name);
      changed ||= !old.delete(name);
      const pack = known ?? this.#open(name);
      if (pack) packs.push(pack);
    }
    for (const pack of old.values()) pack.close();
    this.#packs = packs.sort((a, b) => a.size - b.size);
    return changed || old.size > 0;
  }

  /** `undefined` means that the object is surely absent. One sound copy makes up for any damaged ones. */
  read(id: ObjectId): GitObject | undefined {
    const key = Buffer.from(id, "hex");
    const faults: MrdtError[] = [];
    const checked = (place: string, load: () => Content | undefined): GitObject | undefined =>
      tolerate(faults, `object ${id} in`, place, () => {
        const content = load();
        if (content && hashOf(content) !== id) throw new Malformed("its content does not match its id");
        return content && { id, ...content };
      });

    // A process that moves an object adds the new copy first, so search until the packs stand still.
    for (let round = 0; round < 2 || this.refresh(); round++) {
      if (round === 1) this.refresh();
      faults.length = 0;
      for (const pack of this.#packs) {
        const object = checked(pack.path, () => {
          const offset = pack.index.find(key);
          return offset === undefined ? undefined : unpack(pack, offset);
        });
        if (object) return object;
      }
      const object = checked(this.#dir, () => this.#loose.read(id));
      if (object) return object;
    }
    // A damaged index can hide an object, which must not pass for its absence.
    if (faults.length === 0) this.#eachPack(faults, (pack) => pack.index.verify());
    if (faults[0]) throw faults[0];
    return undefined;
  }

  /** May miss an object that arrived since the last `refresh`. One in a damaged index or a torn pack counts as absent. */
  has(id: ObjectId): boolean {
    const key = Buffer.from(id, "hex");
    let unsure = false;
    for (const pack of this.#packs) {
      const found = tolerate(
        [],
        "pack",
        pack.path,
        () => pack.index.find(key) !== undefined && pack.isWhole(),
      );
      if (found) return true;
      unsure ||= found === undefined;
    }
    return this.#loose.has(id) || (unsure && this.refresh() && this.has(id));
  }

  startingWith(prefix: string): ObjectId[] {
    const ids: ObjectId[] = [];
    const faults: MrdtError[] = [];
    do {
      ids.push(...this.#loose.startingWith(prefix));
      this.#eachPack(faults, (pack) => ids.push(...pack.index.startingWith(prefix)));
    } while (this.refresh());
    if (faults[0]) throw faults[0];
    return ids;
  }

  /** Closes the files. A later read opens what it needs. */
  release(): void {
    for (const pack of this.#packs) pack.close();
  }

  #eachPack(faults: MrdtError[], visit: (pack: Pack) => void): void {
    for (const pack of this.#packs) tolerate(faults, "pack", pack.path, () => visit(pack));
  }

  #open(name: string): Pack | undefined {
    const path = join(this.packDir, name);
    const info = this.#disk.info(`${path}.pack`);
    return info && new Pack(this.#disk, path, info.size, this.#cache, this.#pages);
  }
}

/** Runs a read that may meet damage, which it adds to `faults`, or a pack that has just been replaced. */
function tolerate<T>(faults: MrdtError[], what: string, place: string, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Malformed) {
      faults.push(damaged(`${what} ${quote(place)} cannot be read, since ${error.message}`, error));
    } else if (!(error instanceof PackGone)) throw error;
    return undefined;
  }
}
