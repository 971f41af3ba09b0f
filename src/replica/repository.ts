import { hasCode, MrdtError, quote, type Warn } from "../errors.js";
import type { Disk } from "../git/disk.js";
import { GitDir } from "../git/git-dir.js";
import type { Mergeable } from "../type/mergeable.js";
import type { State } from "../type/state.js";
import { checkSameType, makeHeader, parseHeader, readHeader } from "./header.js";
import { Versions } from "./versions.js";

export interface Place {
  readonly disk: Disk;
  readonly dir: string;
  /** Names the store in messages. By default it is the directory. */
  readonly label?: string | undefined;
  readonly warn: Warn;
}

/** A Git directory whose commits hold values of one type. */
export class Repository extends Versions {
  constructor(
    readonly site: Site,
    type: Mergeable<unknown>,
  ) {
    super(site.git.objects, type, site.label, site.git.hints);
  }

  get git(): GitDir {
    return this.site.git;
  }

  get warn(): Warn {
    return this.site.warn;
  }
}

/** A Git directory that is a store or can become one. An empty one has no type yet. */
export class Site {
  readonly git: GitDir;
  readonly label: string;
  readonly warn: Warn;
  #repo: Repository | undefined;

  private constructor({ disk, dir, label = quote(dir), warn }: Place) {
    this.git = new GitDir(disk, dir, warn);
    this.label = label;
    this.warn = warn;
  }

  /** With `create`, makes the directory where there is none, marked as a store of `create.type` if that is known. */
  static async open(place: Place, create?: { readonly type?: Mergeable<unknown> }): Promise<Site> {
    const site = new Site(place);
    const { git, label } = site;
    if (create && !git.exists() && git.isVacant()) {
      await git.create(create.type && makeHeader(create.type.description).data);
    }
    if (git.exists()) return site;
    const reason = create
      ? "holds other files. Give a store's directory, an empty one or a new path"
      : `${git.disk.info(git.path) ? "is not a bare Git repository" : "does not exist"}. Check the path`;
    throw new MrdtError("NOT_A_STORE", `${label} is not a store: it ${reason}.`);
  }

  get repo(): Repository | undefined {
    return this.#repo;
  }

  /** Reads the site as `type` from now on, unless it has a type already, which must then be the same. */
  assign(type: Mergeable<unknown>): Repository {
    this.#repo ??= new Repository(this, type);
    checkSameType(this.#repo.type.description, type.description, this.label);
    return this.#repo;
  }

  /** Opens the site as a store of `type`, or refuses it. */
  async expect(type: Mergeable<unknown>): Promise<Repository> {
    const stored = await this.storedType();
    if (stored) checkSameType(stored, type.description, this.label);
    return this.assign(type);
  }

  /** The description of the type that the directory holds, if it holds anything. */
  async storedType(): Promise<State | undefined> {
    const { git, label } = this;
    const marker = git.readMarker();
    if (marker) return parseHeader(marker, label);
    await git.checkFeatures();
    const faults: MrdtError[] = [];
    for (const branch of git.refs.names()) {
      try {
        const tip = git.refs.get(branch);
        if (tip) return readHeader(git.objects, tip, label);
      } catch (error) {
        if (!hasCode(error, "DAMAGED", "NOT_A_STORE")) throw error;
        faults.push(error);
      } finally {
        // The caller may refuse the store, and then never closes it.
        git.objects.release();
      }
    }
    if (faults[0]) throw faults[0];
    return undefined;
  }
}
