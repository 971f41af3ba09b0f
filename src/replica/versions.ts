import { damaged, hasCode } from "../errors.js";
import type { Hints } from "../git/hints.js";
import type { GitObject, ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import type { Commit } from "../history/commit.js";
import { StoredGraph } from "../history/graph.js";
import { ChunkStore } from "../type/chunk-store.js";
import type { Mergeable } from "../type/mergeable.js";
import type { State } from "../type/state.js";
import { checkSameType, makeHeader, readHeader } from "./header.js";
import { Version } from "./version.js";

/** Reads objects as the commits and values of one type. */
export class Versions {
  readonly chunks: ChunkStore;
  readonly graph: StoredGraph;
  readonly header: GitObject;

  constructor(
    readonly objects: ObjectSource,
    readonly type: Mergeable<unknown>,
    /** Names the place in messages. */
    readonly label: string,
    hints?: Hints,
  ) {
    this.chunks = new ChunkStore(objects);
    this.graph = new StoredGraph(objects, hints);
    this.header = makeHeader(type.description);
  }

  /** Refuses a commit of another format or type. */
  version(id: ObjectId): Version {
    try {
      const commit = this.graph.get(id);
      return new Version(this, commit, this.stateOf(commit));
    } catch (error) {
      // What looks like damage may be a commit of a newer format, or none of ours.
      if (hasCode(error, "DAMAGED")) readHeader(this.objects, id, this.label);
      throw error;
    }
  }

  /** The type by which the states of these commits are compared, merged and written back whole. */
  typeOf(_commits: readonly Commit[]): Mergeable<unknown> {
    return this.type;
  }

  stateOf(commit: Commit): State {
    const { header, rows } = this.chunks.root(commit.tree).load();
    if (header !== this.header.id) {
      checkSameType(readHeader(this.objects, commit.id, this.label), this.type.description, this.label);
    }
    if (header !== this.header.id || rows.length !== 1)
      throw damaged(`the root of commit ${commit.id} is malformed`);
    return rows[0] as State;
  }
}
