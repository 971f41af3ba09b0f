import type { ObjectId } from "../git/object.js";
import { type Commit, type CommitFields, makeCommit } from "../history/commit.js";
import type { Graph, Shortcuts } from "../history/graph.js";
import { editLineage } from "../history/lineage.js";
import { Batch } from "../type/encoding/batch.js";
import { Link } from "../type/encoding/chunk.js";
import type { State } from "../type/encoding/state.js";
import { wallSeconds } from "../type/stamp.js";
import { RECEIPTS, rootRows } from "./receipts.js";
import type { Repository } from "./repository.js";
import type { Schema } from "./schema/schemas.js";
import { type Root, Version } from "./version.js";

/** With this much staged, it is time to write. */
export const MAX_STAGED_BYTES = 8 * 1024 * 1024;

/** What the maker of an edit decides about its commit. */
export type EditFields = Pick<CommitFields, "replica" | "message" | "stamp" | "reverses">;

/** Its id is that of the Git tree of a version that holds `root`. */
export function rootChunk({ schema, state, receipts }: Root): Link {
  return Link.to(rootRows(state, receipts), schema.header.id);
}

/** New commits on their way into a repository. As a graph, it has them on top of the stored ones. */
export class Transaction implements Graph {
  readonly batch: Batch;
  readonly #commits = new Map<ObjectId, Commit>();

  constructor(readonly repo: Repository) {
    this.batch = new Batch(repo.chunks);
  }

  get shortcuts(): Shortcuts | undefined {
    return this.repo.graph.shortcuts;
  }

  get(id: ObjectId): Commit {
    return this.#commits.get(id) ?? this.repo.graph.get(id);
  }

  /** Returns the id of the root tree that holds them. What it shares with the versions `kin` is not written again. */
  addTree(contents: Root, kin: readonly Commit[] = []): ObjectId {
    this.addHeader(contents.schema);
    const root = rootChunk(contents);
    this.batch.addChunk(
      root,
      kin.map(({ tree }) => this.repo.chunks.root(tree)),
    );
    return root.id;
  }

  addHeader({ header }: Schema): void {
    const { storedHeaders, objects } = this.repo;
    if (storedHeaders.has(header.id)) return;
    if (objects.has(header.id)) storedHeaders.set(header.id, header);
    else this.batch.add(header);
  }

  /** Adds an edit of `parent`. Its type has the parent's fields and this program's. */
  addEdit(
    parent: Version,
    state: State,
    { replica, message, stamp, reverses }: EditFields,
    receipts = parent.receipts,
  ): Version {
    const { schemas } = this.repo;
    const root = { schema: schemas.unite(parent.schema, schemas.own), state, receipts };
    const { parents, generation, skip } = editLineage(this, parent.commit);
    const [tree, time] = [this.addTree(root), wallSeconds()];
    const commit = this.addCommit({
      tree,
      parents,
      replica,
      time,
      message,
      generation,
      stamp,
      skip,
      reverses,
    });
    return new Version(this.repo, commit, root);
  }

  addCommit(fields: CommitFields): Commit {
    const { commit, object } = makeCommit(fields);
    this.batch.add(object);
    this.#commits.set(commit.id, commit);
    return commit;
  }

  /** The same commit in every store of one type, so that stores made apart share their start. */
  addRoot(schema: Schema = this.repo.schemas.own): Commit {
    // The header's last user may have been a branch that is now deleted and pruned.
    this.batch.add(schema.header);
    const tree = this.addTree({ schema, state: schema.type.initial, receipts: RECEIPTS.initial });
    return this.addCommit({ tree, parents: [], replica: "mrdt", time: 0, message: "Start", generation: 0 });
  }

  /** Makes everything durable, together with whatever was staged before. */
  async write(): Promise<void> {
    const { objects } = this.repo.git;
    await objects.write(objects.withPrerequisites(this.batch.objects));
    this.#settle();
  }

  /** Makes everything readable at once, and durable with the next write. A ref is to move to `tip` after that. */
  stage(tip?: ObjectId): void {
    const { objects } = this.repo.git;
    objects.stage(objects.withPrerequisites(this.batch.objects, tip));
    this.#settle();
  }

  #settle(): void {
    this.batch.settle();
    for (const commit of this.#commits.values()) this.repo.graph.remember(commit);
  }
}
