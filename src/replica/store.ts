import { type LogEntry, log } from "../history/log.js";
import { Replica } from "./replica.js";
import type { Workspace } from "./workspace.js";

/**
 * A Git repository of replicas of one value. A *revision* is a commit id or its first digits, a replica's name
 * or `HEAD`, followed by any of Git's `~n` and `^n`.
 */
export class Store<V> {
  /** @internal */
  readonly workspace: Workspace;

  /** @internal */
  constructor(workspace: Workspace) {
    this.workspace = workspace;
    Object.defineProperty(this, "workspace", { enumerable: false });
  }

  /** Opens the branch of that name, or starts it from the empty value. */
  replica(name: string): Promise<Replica<V>> {
    const { workspace } = this;
    return workspace.run(async () => Replica.of<V>(workspace, await workspace.openBranch(name)));
  }

  /** The replicas' names, sorted. */
  replicas(): string[] {
    this.workspace.checkOpen();
    return this.workspace.repo.git.refs.names();
  }

  /** The replica that `HEAD` stands for: the first one made. */
  defaultReplica(): string | undefined {
    this.workspace.checkOpen();
    return this.workspace.repo.git.refs.defaultName();
  }

  /** The value at a revision. */
  at(revision: string): V {
    this.workspace.checkOpen();
    return this.workspace.resolve(revision).value as V;
  }

  /** The commits that lead to the revisions, or to any replica if none is given. Lazy, and newest first. */
  log(...revisions: readonly string[]): IterableIterator<LogEntry> {
    const { workspace } = this;
    workspace.checkOpen();
    const tips = (revisions.length > 0 ? revisions : this.replicas()).map(
      (name) => workspace.resolve(name).commit,
    );
    return log(workspace.repo.graph, tips);
  }

  /** Waits for the calls under way, flushes, and frees the files. Values that were read stay usable. */
  close(): Promise<void> {
    return this.workspace.close();
  }
}
