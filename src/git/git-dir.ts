import { join } from "node:path";
import { hasCode, MrdtError, quote, type Warn } from "../errors.js";
import { Config, editConfig } from "./config.js";
import { CACHE_DIR, CacheFiles } from "./fs/cache-files.js";
import { Disk, TEMPORARY } from "./fs/disk.js";
import { LOCK_QUEUE_DIR, LockQueue } from "./fs/lock-queue.js";
import { type Sharing, sharingOf } from "./fs/sharing.js";
import { ObjectStore } from "./odb/object-store.js";
import { headFile, Refs } from "./refs/refs.js";

/** A file of ours beside Git's, which says what the repository holds before it has any commit. */
const MARKER = "mrdt.json";
/** Left to itself, Git does not flush `packed-refs` or loose objects before it removes the files that they replace. */
const FSYNC = "all";
const CONFIG = `[core]\n\trepositoryformatversion = 0\n\tbare = true\n\tfsync = ${FSYNC}\n`;

/** A bare Git repository. */
export class GitDir {
  /** What is made through it gets the permissions that `core.sharedRepository` asks for. */
  readonly disk: Disk;
  readonly locks: LockQueue;
  readonly objects: ObjectStore;
  readonly refs: Refs;
  readonly cacheFiles: CacheFiles;
  #prepared: Promise<void> | undefined;

  constructor(
    disk: Disk,
    readonly path: string,
    warn: Warn,
  ) {
    let known: { readonly sharing: Sharing | undefined } | undefined;
    this.disk = new Disk(disk.fs, () => {
      known ??= { sharing: sharingOf(Config.read(disk, path).settings.get("core.sharedrepository")) };
      return known.sharing;
    });
    this.locks = new LockQueue(this.disk, path);
    this.objects = new ObjectStore(this.disk, path, this.locks, warn);
    this.cacheFiles = new CacheFiles(this.disk, path);
    this.refs = new Refs(this);
  }

  /** By the test that Git itself applies. */
  exists(): boolean {
    return ["HEAD", "objects", "refs"].every((name) => this.disk.info(join(this.path, name)));
  }

  /** True where `create` overwrites nothing: there are no files, or only those of an unfinished `create`. */
  isVacant(): boolean {
    if (this.disk.info(this.path)?.isDirectory === false) return false;
    const names = this.disk.list(this.path).filter((name) => name !== "lost+found");
    if (names.length === 0) return true;
    const hasData = ["objects/pack", "refs/heads"].some(
      (dir) => this.disk.list(join(this.path, dir)).length > 0,
    );
    const isOurs = (name: string): boolean =>
      name.startsWith(TEMPORARY) || [LOCK_QUEUE_DIR, "config", "objects", "refs", MARKER].includes(name);
    return names.includes(LOCK_QUEUE_DIR) && names.every(isOurs) && !hasData;
  }

  /**
   * Makes the repository, with its marker if the type is known, unless another process just has.
   * The first step makes the lock queue's directory and the last writes `HEAD`, so a crash leaves it vacant.
   */
  async create(marker: Buffer | undefined): Promise<void> {
    const { disk, path } = this;
    await disk.makeDirectory(path);
    const lock = await this.locks.take("create");
    try {
      if (this.exists()) return;
      for (const dir of ["objects/pack", "refs/heads"]) await disk.makeDirectory(join(path, dir));
      await disk.replace(join(path, "config"), CONFIG);
      if (marker) await this.writeMarker(marker);
      await disk.replace(join(path, "HEAD"), headFile("main"));
    } finally {
      lock.end();
    }
  }

  /** Brings a repository that Git or an earlier release made up to what `create` makes. It is done once. */
  prepareForWrites(): Promise<void> {
    this.#prepared ??= this.#prepare().catch((error: unknown) => {
      // The write at hand does not depend on it, and the next one tries again.
      this.#prepared = undefined;
      if (!hasCode(error, "IO", "DISK_FULL", "LOCKED")) throw error;
    });
    return this.#prepared;
  }

  async #prepare(): Promise<void> {
    const { disk, path } = this;
    for (const dir of [LOCK_QUEUE_DIR, CACHE_DIR]) disk.share(join(path, dir));
    const isChosen = (config: Config): boolean => config.settings.has("core.fsync");
    // Without a config, Git guesses whether the repository is bare, and that is left so.
    if (!disk.info(join(path, "config")) || isChosen(Config.read(disk, path))) return;
    const edit = (config: Config): string =>
      isChosen(config) ? config.text : config.withSection("core", { fsync: FSYNC });
    await editConfig(disk, path, edit, 0);
  }

  writeMarker(marker: Buffer): Promise<void> {
    return this.disk.replace(join(this.path, MARKER), marker.toString());
  }

  wasFetchedInto(): boolean {
    return this.disk.info(join(this.path, "FETCH_HEAD")) !== undefined;
  }

  /** A clone made by stock Git has no marker. */
  readMarker(): Buffer | undefined {
    return this.disk.read(join(this.path, MARKER));
  }

  /** Refuses a repository made by other tools that uses a feature this object store cannot read. */
  async checkFeatures(): Promise<void> {
    const refuse = (feature: string): never => {
      throw new MrdtError(
        "NOT_A_STORE",
        `${quote(this.path)} is a Git repository that ${feature}. Use a full SHA-1 clone made by "git clone --bare".`,
      );
    };
    if (this.disk.info(join(this.path, "shallow"))) refuse("is shallow");
    if (this.disk.info(join(this.path, "objects/info/alternates"))) refuse("borrows objects from another");
    const config = Config.read(this.disk, this.path);
    const { settings } = config;
    if (config.flag("core.bare") === false) refuse("has a working tree");
    if ((settings.get("extensions.objectformat") ?? "sha1") !== "sha1") refuse("does not use SHA-1");
    if ((settings.get("extensions.refstorage") ?? "files") !== "files") refuse("does not keep refs in files");
    const isPromisor = (key: string): boolean =>
      /^remote\..+\.promisor$/.test(key) && config.flag(key) === true;
    if (settings.has("extensions.partialclone") || [...settings.keys()].some(isPromisor))
      refuse("is a partial clone");
  }
}
