import { damaged, hasCode, MrdtError, quote, type Warn } from "../errors.js";
import type { Disk } from "../git/disk.js";
import { GitDir } from "../git/git-dir.js";
import type { GitObject, ObjectId } from "../git/object.js";
import type { Commit } from "../history/commit.js";
import { StoredGraph } from "../history/graph.js";
import { ChunkStore } from "../type/chunk-store.js";
import type { Mergeable } from "../type/mergeable.js";
import type { State } from "../type/state.js";
import { checkSameType, makeHeader, parseHeader, readHeader } from "./header.js";
import { Version } from "./version.js";

export interface RepositoryOptions {
  readonly disk: Disk;
  readonly dir: string;
  /** Names the store in messages. By default it is the directory. */
  readonly label?: string | undefined;
  /** The type to expect, or a function that makes the type from the store's own description. */
  readonly type: Mergeable<unknown> | ((description: State) => Mergeable<unknown>);
  /** Whether to make a store where there is none. */
  readonly create: boolean;
  readonly warn: Warn;
}

/** A Git directory whose commits hold values of one type. */
export class Repository {
  readonly chunks: ChunkStore;
  readonly graph: StoredGraph;
  readonly header: GitObject;

  private constructor(
    readonly git: GitDir,
    readonly type: Mergeable<unknown>,
    readonly label: string,
    readonly warn: Warn,
  ) {
    this.chunks = new ChunkStore(git.objects);
    this.graph = new StoredGraph(git.objects);
    this.header = makeHeader(type.description);
  }

  static async open({
    disk,
    dir,
    label = quote(dir),
    type,
    create,
    warn,
  }: RepositoryOptions): Promise<Repository> {
    const git = new GitDir(disk, dir, warn);
    try {
      if (create && typeof type !== "function" && !git.exists() && git.isVacant()) {
        await git.create(makeHeader(type.description).data.toString());
      }
      if (!git.exists()) {
        const reason = create
          ? "holds other files. Give a store's directory, an empty one or a new path"
          : `${disk.info(dir) ? "is not a bare Git repository" : "does not exist"}. Check the path`;
        throw new MrdtError("NOT_A_STORE", `${label} is not a store: it ${reason}.`);
      }
      const stored = await storedType(git, label);
      if (typeof type !== "function") {
        if (stored) checkSameType(stored, type.description, label);
        return new Repository(git, type, label, warn);
      }
      if (!stored)
        throw new MrdtError("NOT_A_STORE", `${label} is an empty Git repository. Sync a replica to it.`);
      return new Repository(git, type(stored), label, warn);
    } catch (error) {
      await git.objects.close();
      throw error;
    }
  }

  /** Refuses a commit of another format or type. */
  version(id: ObjectId): Version {
    try {
      const commit = this.graph.get(id);
      return new Version(this, commit, this.stateOf(commit));
    } catch (error) {
      // What looks like damage may be a commit of a newer format, or none of ours.
      if (hasCode(error, "DAMAGED")) readHeader(this.git.objects, id, this.label);
      throw error;
    }
  }

  stateOf(commit: Commit): State {
    const { header, rows } = this.chunks.root(commit.tree).load();
    if (header !== this.header.id) {
      checkSameType(readHeader(this.git.objects, commit.id, this.label), this.type.description, this.label);
    }
    if (header !== this.header.id || rows.length !== 1)
      throw damaged(`the root of commit ${commit.id} is malformed`);
    return rows[0] as State;
  }
}

async function storedType(git: GitDir, label: string): Promise<State | undefined> {
  const marker = git.readMarker();
  if (marker) return parseHeader(marker, label);
  await git.checkFeatures();
  const branch = git.refs.defaultName();
  const tip = branch === undefined ? undefined : git.refs.get(branch);
  return tip === undefined ? undefined : readHeader(git.objects, tip, label);
}
