import { join } from "node:path";
import { MrdtError, quote, type Warn } from "../errors.js";
import { CacheFiles } from "./fs/cache-files.js";
import { type Disk, TEMPORARY } from "./fs/disk.js";
import { LOCK_QUEUE_DIR, LockQueue } from "./fs/lock-queue.js";
import { ObjectStore } from "./odb/object-store.js";
import { headFile, Refs } from "./refs/refs.js";

/** A file of ours beside Git's, which says what the repository holds before it has any commit. */
const MARKER = "mrdt.json";
const CONFIG = "[core]\n\trepositoryformatversion = 0\n\tbare = true\n";

/** A bare Git repository. */
export class GitDir {
  readonly objects: ObjectStore;
  readonly refs: Refs;
  readonly cacheFiles: CacheFiles;
  readonly #locks: LockQueue;

  constructor(
    readonly disk: Disk,
    readonly path: string,
    warn: Warn,
  ) {
    this.#locks = new LockQueue(disk, path);
    this.objects = new ObjectStore(disk, path, this.#locks, warn);
    this.cacheFiles = new CacheFiles(disk, path);
    this.refs = new Refs(disk, path, this.#locks);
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
    const lock = await this.#locks.take("create");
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
    const { getConfig } = await import("isomorphic-git");
    const setting = (path: string): Promise<unknown> =>
      getConfig({ fs: this.disk.fs as never, gitdir: this.path, path });
    if ((await setting("core.bare")) === false) refuse("has a working tree");
    if (((await setting("extensions.objectformat")) ?? "sha1") !== "sha1") refuse("does not use SHA-1");
    if (((await setting("extensions.refstorage")) ?? "files") !== "files")
      refuse("does not keep refs in files");
  }
}
