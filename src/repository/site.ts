import { hasCode, MrdtError, quote, type Warn } from "../errors.js";
import type { Disk } from "../git/fs/disk.js";
import { GitDir } from "../git/git-dir.js";
import type { Description, Mergeable } from "../type/contract.js";
import type { State } from "../type/encoding/state.js";
import { Repository } from "./repository.js";
import { areRelated, unite, unrelated } from "./schema/evolution.js";
import { makeHeader, parseHeader, readHeader } from "./schema/header.js";
import type { TypeFrom } from "./schema/schemas.js";

export interface Place {
  readonly disk: Disk;
  readonly dir: string;
  /** Names the store in messages. By default it is the directory. */
  readonly label?: string | undefined;
  readonly warn: Warn;
  readonly typeFrom: TypeFrom;
}

/** A Git directory that is a store or can become one. An empty one has no type yet. */
export class Site {
  readonly git: GitDir;
  readonly label: string;
  readonly warn: Warn;
  readonly typeFrom: TypeFrom;
  #repo: Repository | undefined;

  private constructor({ disk, dir, label = quote(dir), warn, typeFrom }: Place) {
    this.git = new GitDir(disk, dir, warn);
    this.label = label;
    this.warn = warn;
    this.typeFrom = typeFrom;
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

  /** Reads the site as `type` from now on, unless it has a type already, which must then fit. */
  assign(type: Mergeable<unknown>): Repository {
    this.#repo ??= new Repository(this, type);
    unite(this.#repo.type.description, type.description, this.label);
    return this.#repo;
  }

  /** Opens the site as a store of `type`, or refuses it. `kin` are further types of the same application. */
  async expect(type: Mergeable<unknown>, kin: Iterable<State> = []): Promise<Repository> {
    if (this.git.readMarker()?.equals(makeHeader(type.description).data)) return this.assign(type);
    await this.#checkFeatures();
    const [stored] = this.storedTypes();
    if (stored) unite(stored, type.description, this.label);
    if (stored && !areRelated(stored, type.description))
      this.checkRelated([type.description, ...kin], undefined, this.label);
    return this.assign(type);
  }

  /** Opens the site as the type that has the fields of all its branches, unless it is empty. */
  async adopt(): Promise<Repository | undefined> {
    await this.#checkFeatures();
    return this.adoptAll(this.storedTypes());
  }

  /** A type that does not fit the earlier ones is passed over here, and refused when its commits are read. */
  adoptAll(types: Iterable<State>): Repository | undefined {
    let union: State | undefined;
    for (const type of types) {
      try {
        union = union ? unite(union, type as Description, this.label) : type;
      } catch (error) {
        if (!hasCode(error, "TYPE_MISMATCH")) throw error;
      }
    }
    if (union) this.#repo = new Repository(this, this.typeFrom(union));
    return this.#repo;
  }

  /** Refuses `types`, which `where` holds, unless one is related to `own` or to a type that is stored here. */
  checkRelated(types: readonly State[], own: Mergeable<unknown> | undefined, where: string): void {
    const isKin = (ours: State): boolean => types.some((type) => areRelated(type, ours));
    if (own && isKin(own.description)) return;
    for (const stored of this.storedTypes()) if (isKin(stored)) return;
    throw unrelated(where);
  }

  /** The marker's type and then each readable branch's. If there are only unreadable branches, it throws. */
  *storedTypes(): Generator<State> {
    const { git, label } = this;
    const marker = git.readMarker();
    if (marker) yield parseHeader(marker, label);
    let [isReadable, fault]: [boolean, unknown] = [marker !== undefined, undefined];
    for (const branch of git.refs.names()) {
      try {
        const tip = git.refs.get(branch);
        if (tip) yield readHeader(git.objects, tip, label);
        isReadable = true;
      } catch (error) {
        if (!hasCode(error, "DAMAGED", "NOT_A_STORE", "NEWER_FORMAT")) throw error;
        fault ??= error;
      } finally {
        // The caller may refuse the store, and then never closes it.
        if (!this.#repo) git.objects.release();
      }
    }
    if (fault && !isReadable) throw fault;
  }

  /** A repository with a marker was made here, or has been checked. */
  async #checkFeatures(): Promise<void> {
    if (!this.git.readMarker()) await this.git.checkFeatures();
  }
}
