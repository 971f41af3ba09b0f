import { describedType } from "../../mergeables/described.js";
import { hasCode, MrdtError, quote, type Warn } from "../errors.js";
import { GitDir } from "../git/git-dir.js";
import type { GitObject, ObjectId } from "../git/object.js";
import type { Description, Mergeable } from "../type/contract.js";
import type { State } from "../type/encoding/state.js";
import type { Location } from "./location.js";
import { under } from "./reachability.js";
import { areRelated, unite, unrelated } from "./schema/evolution.js";
import { makeHeader, parseHeader, readHeader } from "./schema/header.js";
import { Schemas } from "./schema/schemas.js";
import { VersionReader } from "./version-reader.js";

/** The branches of a repository or a remote, by name. */
export interface BranchList {
  readonly tips: Map<string, ObjectId>;
  readonly unreadable: Map<string, MrdtError>;
  /** A remote has further branches that it cannot read, and does not name. */
  readonly isIncomplete?: boolean;
}

/** A Git directory whose commits hold values of one type. An empty one has no type yet. */
export class Repository extends VersionReader {
  /** The headers that have been seen among the objects. */
  readonly storedHeaders = new Map<ObjectId, GitObject>();

  private constructor(
    readonly git: GitDir,
    label: string,
    readonly warn: Warn,
  ) {
    super(git.objects, undefined, label, { cacheFiles: git.cacheFiles });
    git.objects.history = {
      tipOf: (name) => git.refs.get(name),
      tips: () => {
        const { tips } = this.branches();
        // Their commits are read next, from the packs as they are now.
        git.objects.refresh();
        return tips.values();
      },
      under: (tips, limit) => under(this.graph, tips, limit),
      spare: (id) => this.storedHeaders.get(id),
    };
  }

  /** With `create`, makes the directory where there is none, marked as a store of `create.type` if that is known. */
  static async open(
    { disk, dir, label = quote(dir) }: Location,
    warn: Warn,
    create?: { readonly type?: Mergeable<unknown> },
  ): Promise<Repository> {
    const git = new GitDir(disk, dir, warn);
    if (create && !git.exists() && git.isVacant())
      await git.create(create.type && makeHeader(create.type.description).data);
    if (git.exists()) return new Repository(git, label, warn);
    const reason = create
      ? "holds other files. Give a store's directory, an empty one or a new path"
      : `${disk.info(dir) ? "is not a bare Git repository" : "does not exist"}. Check the path`;
    throw new MrdtError("NOT_A_STORE", `${label} is not a store: it ${reason}.`);
  }

  get hasType(): boolean {
    return this.typedAs !== undefined;
  }

  /** As the refs have them. The commits are not looked at. */
  branches(): BranchList {
    const branches: BranchList = { tips: new Map(), unreadable: new Map() };
    for (const [name, tip] of this.git.refs.list()) {
      if (typeof tip === "string") branches.tips.set(name, tip);
      else branches.unreadable.set(name, tip);
    }
    return branches;
  }

  /** Reads the repository as `type` from now on, unless it has a type already, which must then fit. */
  assignType(type: Mergeable<unknown>): void {
    this.typedAs ??= new Schemas(type);
    unite(this.type.description, type.description, this.label);
  }

  /** As `assignType`, if what is stored fits too. `kin` are further types of the same application. */
  async expectType(type: Mergeable<unknown>, kin: Iterable<State> = []): Promise<void> {
    const marker = this.git.readMarker();
    if (!marker?.equals(makeHeader(type.description).data)) {
      if (!marker) await this.git.checkFeatures();
      const [stored] = this.storedTypes();
      if (stored) unite(stored, type.description, this.label);
      if (stored && !areRelated(stored, type.description))
        this.checkRelated([type.description, ...kin], undefined, this.label);
    }
    this.assignType(type);
  }

  /**
   * Takes the type that has the fields of all `types`, if there is any. One that does not fit the earlier ones is
   * passed over here, and refused when its commits are read.
   */
  async adoptTypes(types: Iterable<State> = this.storedTypes()): Promise<void> {
    if (!this.git.readMarker()) await this.git.checkFeatures();
    let union: State | undefined;
    for (const type of types) {
      try {
        union = union ? unite(union, type as Description, this.label) : type;
      } catch (error) {
        if (!hasCode(error, "TYPE_MISMATCH")) throw error;
      }
    }
    if (union) this.typedAs = new Schemas(describedType(union));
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
        if (!this.hasType) git.objects.release();
      }
    }
    if (fault && !isReadable) throw fault;
  }
}
