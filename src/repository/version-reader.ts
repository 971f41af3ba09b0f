import { damaged, hasCode, MrdtError, unlessDamaged } from "../errors.js";
import type { CacheFiles } from "../git/fs/cache-files.js";
import type { GitObject, ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import type { Commit } from "../history/commit.js";
import { StoredGraph } from "../history/graph.js";
import type { Mergeable } from "../type/contract.js";
import { ChunkStore } from "../type/encoding/chunk-store.js";
import type { State } from "../type/encoding/state.js";
import { RECEIPTS, rootRows } from "./receipts.js";
import { readHeader } from "./schema/header.js";
import type { Schema, Schemas } from "./schema/schemas.js";
import { type Root, Version } from "./version.js";

/** Reads objects as the commits and values of one type: those of a repository, or those on their way to a `target`. */
export class VersionReader {
  readonly chunks: ChunkStore;
  readonly graph: StoredGraph;

  constructor(
    readonly objects: ObjectSource,
    protected typedAs: Schemas | undefined,
    /** Names the place in messages. */
    readonly label: string,
    { cacheFiles, target }: { readonly cacheFiles?: CacheFiles; readonly target?: VersionReader } = {},
  ) {
    this.chunks = new ChunkStore(objects, target?.chunks);
    this.graph = new StoredGraph(objects, cacheFiles, target?.graph);
  }

  get schemas(): Schemas {
    if (this.typedAs) return this.typedAs;
    throw new MrdtError("NOT_A_STORE", `${this.label} is an empty Git repository. Sync a replica to it.`);
  }

  /** This program's type, by which values are shown and edited. */
  get type(): Mergeable<unknown> {
    return this.schemas.own.type;
  }

  get header(): GitObject {
    return this.schemas.own.header;
  }

  /** Of ids that come from outside, those of commits that are here. */
  knownCommits(ids: Iterable<ObjectId>): ObjectId[] {
    return [...new Set(ids)].filter((id) => unlessDamaged(() => this.objects.has(id) && this.graph.get(id)));
  }

  /** Refuses a commit of a newer format, or of a type that does not fit. */
  version(id: ObjectId): Version {
    try {
      const commit = this.graph.get(id);
      return new Version(this, commit, this.rootOf(commit));
    } catch (error) {
      // What looks like damage may be a commit of a newer format, or none of ours.
      if (hasCode(error, "DAMAGED")) readHeader(this.objects, id, this.label);
      throw error;
    }
  }

  /** The type by which the states of these commits are compared, merged and written back whole. */
  typeOf(commits: readonly Commit[]): Mergeable<unknown> {
    return this.schemaOf(commits).type;
  }

  /** The union of the commits' schemas. */
  schemaOf(commits: readonly Commit[]): Schema {
    const [first = this.schemas.own, ...others] = commits.map((commit) => this.rootOf(commit).schema);
    return others.reduce((a, b) => this.schemas.unite(a, b), first);
  }

  stateOf(commit: Commit): State {
    return this.rootOf(commit).state;
  }

  rootOf(commit: Commit): Root {
    const { header, rows } = this.chunks.root(commit.tree).load();
    const schema = header === undefined ? undefined : this.schemas.read(header, this.objects, this.label);
    const [state, receipts = RECEIPTS.initial] = rows;
    if (!schema || state === undefined || rows.length !== rootRows(state, receipts).length)
      throw damaged(`the root of commit ${commit.id} is malformed`);
    return { schema, state, receipts };
  }
}
