import { checkOptions, type Path } from "../errors.js";
import { addTag, listTags, removeTag } from "../git/tags.js";
import type { Commit } from "../history/commit.js";
import type { LogEntry } from "../history/log.js";
import { type BlameEntry, type BlameRange, blame } from "../query/blame.js";
import { diffCommits, type Explanation, explain, mustResolvePath } from "../query/diff.js";
import { filteredLog, type LogFilter } from "../query/log.js";
import type { Workspace } from "../repository/workspace.js";
import type { Change } from "../type/change.js";
import { checkPath, valueAt } from "../type/path.js";
import { Replica } from "./replica.js";

/** A type as JSON. docs/format.md lists the details of each kind. */
export interface TypeDescription {
  readonly kind: string;
  readonly [detail: string]: unknown;
}

/**
 * A Git repository of replicas of one value. A *revision* is a commit id or its first digits, a replica's name,
 * a tag or `HEAD`, followed by any of Git's `~n` and `^n`.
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

  /** The value at a revision, or its part at `path`. It loads only what is on the way. */
  at(revision: string): V;
  at(revision: string, path: Path | undefined): unknown;
  at(revision: string, path: Path = []): unknown {
    return valueAt(mustResolvePath(this.workspace.repo, this.#commit(revision), checkPath(path)));
  }

  /** The description of the type at `path`, as JSON. Inside plain data there is none. */
  typeAt(revision: string, path: Path = []): TypeDescription | undefined {
    const { part, inside } = mustResolvePath(this.workspace.repo, this.#commit(revision), checkPath(path));
    return inside ? undefined : structuredClone(part.type.description);
  }

  /** What changed from one revision to another, at and under `path`. Lazy, and empty exactly if the values are equal. */
  diff(from: string, to: string, options: { readonly path?: Path | undefined } = {}): Iterable<Change> {
    checkOptions(options, ["path"], "diff()");
    const { path = [] } = options;
    return diffCommits(this.workspace.repo, this.#commit(from), this.#commit(to), checkPath(path));
  }

  /** The edits that the value at `path` comes from, newest first. For text, the edit behind each stretch, in order. */
  blame(revision: string, path: Path = [], range: BlameRange = {}): BlameEntry[] {
    return blame(this.workspace.repo, this.#commit(revision), checkPath(path), range);
  }

  /** Takes a merge commit apart: its base, what each side changed, and what came of it. */
  explain(revision: string): Explanation {
    return explain(this.workspace.repo, this.#commit(revision));
  }

  /** The commits that lead to the revisions, or to any replica if none is given. Lazy, and newest first. */
  log(...revisions: readonly string[]): IterableIterator<LogEntry>;
  log(...args: readonly [...revisions: string[], filter: LogFilter]): IterableIterator<LogEntry>;
  log(...args: readonly (string | LogFilter)[]): IterableIterator<LogEntry> {
    const last = args.at(-1);
    const [revisions, filter] = typeof last === "object" ? [args.slice(0, -1), last] : [args, {}];
    const tips = (revisions.length > 0 ? revisions : this.replicas()).map((name) => this.#commit(name));
    return filteredLog(this.workspace.repo, tips, filter);
  }

  /** Gives a commit a name, as a Git tag. */
  tag(name: string, revision: string): Promise<void> {
    const { workspace } = this;
    return workspace.run(async () => addTag(workspace.repo.git, name, this.#commit(revision).id));
  }

  untag(name: string): Promise<void> {
    return this.workspace.run(() => removeTag(this.workspace.repo.git, name));
  }

  /** The commit id of each tag, sorted by name. */
  tags(): Map<string, string> {
    this.workspace.checkOpen();
    return listTags(this.workspace.repo.git);
  }

  /** Waits for the calls under way, flushes, and frees the files. Values that were read stay usable. */
  close(): Promise<void> {
    return this.workspace.close();
  }

  #commit(revision: unknown): Commit {
    this.workspace.checkOpen();
    return this.workspace.resolve(revision).commit;
  }
}
