import type { ObjectId } from "../git/object.js";
import { type Commit, type CommitFields, makeCommit } from "../history/commit.js";
import type { Graph, Shortcuts } from "../history/graph.js";
import { Batch } from "../type/chunk-store.js";
import { Link } from "../type/link.js";
import type { State } from "../type/state.js";
import type { Repository } from "./repository.js";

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

  /** Returns the id of the root tree that holds `state`. */
  addState(state: State): ObjectId {
    const root = Link.to([state], this.repo.header.id);
    this.batch.addChunk(root);
    return root.id;
  }

  addCommit(fields: CommitFields): Commit {
    const { commit, object } = makeCommit(fields);
    this.batch.add(object);
    this.#commits.set(commit.id, commit);
    return commit;
  }

  /** The same commit in every store of one type, so that stores made apart share their start. */
  addRoot(): Commit {
    this.batch.add(this.repo.header);
    const tree = this.addState(this.repo.type.initial);
    return this.addCommit({ tree, parents: [], replica: "mrdt", time: 0, message: "Start", generation: 0 });
  }

  /** Makes everything durable, together with whatever was staged before. */
  async write(): Promise<void> {
    await this.repo.git.objects.write(this.batch.objects);
    this.#settle();
  }

  /** Makes everything readable at once, and durable with the next write. */
  stage(): void {
    this.repo.git.objects.stage(this.batch.objects);
    this.#settle();
  }

  #settle(): void {
    this.batch.settle();
    for (const commit of this.#commits.values()) this.repo.graph.remember(commit);
  }
}
