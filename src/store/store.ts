import { checkOptions, invalidArgument, type Path } from "../errors.js";
import type { Disk } from "../git/fs/disk.js";
import { checkBranchName } from "../git/refs/branch-name.js";
import { addTag, listTags, removeTag } from "../git/tags.js";
import type { Commit } from "../history/commit.js";
import type { LogEntry } from "../history/log.js";
import { blame } from "../query/blame.js";
import type { BlameEntry, BlameRange } from "../query/blame-text.js";
import { diffCommits, type Explanation, explain, mustResolvePath } from "../query/diff.js";
import { filteredLog, type LogFilter } from "../query/log.js";
import { resolveRevision } from "../query/revision.js";
import { parseAddress } from "../remote/address.js";
import type { OpenBranches } from "../repository/branch/open-branches.js";
import type { Repository } from "../repository/repository.js";
import type { Version } from "../repository/version.js";
import { RemoteSession, withSession } from "../sync/session.js";
import type { Address, RemoteOptions } from "../sync/transport.js";
import type { Change } from "../type/change.js";
import { checkPath, valueAt } from "../type/path.js";
import { Calls } from "./calls.js";
import { Replica } from "./replica.js";

/** A type as JSON. docs/format.md lists the details of each kind. */
export interface TypeDescription {
  readonly kind: string;
  readonly [detail: string]: unknown;
}

export interface RemoveOptions {
  /** Deletes the branch there, and not here. */
  readonly remote?: string | RemoteOptions | undefined;
  /** Even if it has edits that no other branch has, or cannot be read. */
  readonly force?: boolean | undefined;
}

/**
 * A Git repository of replicas of one value. A *revision* is a commit id or its first digits, a replica's name,
 * a tag or `HEAD`, followed by any of Git's `~n` and `^n`.
 */
export class Store<V> {
  readonly #branches: OpenBranches;
  readonly #calls: Calls;
  readonly #disk: Disk;

  /** @internal Directory remotes are on `disk`. */
  constructor(branches: OpenBranches, disk: Disk) {
    this.#branches = branches;
    this.#calls = new Calls(branches.repo.label);
    this.#disk = disk;
  }

  /** @internal */
  get repo(): Repository {
    return this.#branches.repo;
  }

  /** @internal */
  get branches(): OpenBranches {
    return this.#branches;
  }

  /** @internal */
  get calls(): Calls {
    return this.#calls;
  }

  /** @internal */
  resolve(revision: unknown): Version {
    return resolveRevision(this.#branches, revision);
  }

  /** @internal */
  parseAddress(remote: unknown): Address {
    return parseAddress(remote, this.#disk);
  }

  /** Opens the branch of that name, or starts it from the empty value. */
  replica(name: string): Promise<Replica<V>> {
    return this.#calls.run(async () => Replica.of<V>(this, await this.#branches.open(name)));
  }

  /** The replicas' names, sorted. */
  replicas(): string[] {
    this.#calls.checkOpen();
    return this.repo.git.refs.names();
  }

  /**
   * Deletes a replica's branch here, or on `remote`. Unless it is forced, it refuses to drop edits that no other branch
   * there has.
   */
  removeReplica(name: string, options: RemoveOptions = {}): Promise<void> {
    return this.#calls.run(async () => {
      checkBranchName(name);
      checkOptions(options, ["remote", "force"], "removeReplica()");
      const { remote, force = false } = options;
      if (typeof force !== "boolean") throw invalidArgument("true or false for force", force);
      const removal = { branch: name, force };
      if (remote === undefined) return this.#branches.remove(removal);
      return withSession(new RemoteSession(this.repo, this.parseAddress(remote)), (session) =>
        session.remove(removal),
      );
    });
  }

  /** The replica that `HEAD` stands for: the first one made. */
  defaultReplica(): string | undefined {
    this.#calls.checkOpen();
    return this.repo.git.refs.defaultName();
  }

  /** The value at a revision, or its part at `path`. It loads only what is on the way. */
  at(revision: string): V;
  at(revision: string, path: Path | undefined): unknown;
  at(revision: string, path: Path = []): unknown {
    return valueAt(mustResolvePath(this.repo, this.#commit(revision), checkPath(path)));
  }

  /** The description of the type at `path`, as JSON. Inside plain data there is none. */
  typeAt(revision: string, path: Path = []): TypeDescription | undefined {
    const { part, inside } = mustResolvePath(this.repo, this.#commit(revision), checkPath(path));
    return inside ? undefined : structuredClone(part.type.description);
  }

  /** What changed from one revision to another, at and under `path`. Lazy, and empty exactly if the values are equal. */
  diff(from: string, to: string, options: { readonly path?: Path | undefined } = {}): Iterable<Change> {
    checkOptions(options, ["path"], "diff()");
    const { path = [] } = options;
    return diffCommits(this.repo, this.#commit(from), this.#commit(to), checkPath(path));
  }

  /** The edits that the value at `path` comes from, newest first. For text, the edit behind each stretch, in order. */
  blame(revision: string, path: Path = [], range: BlameRange = {}): BlameEntry[] {
    return blame(this.repo, this.#commit(revision), checkPath(path), range);
  }

  /** Takes a merge commit apart: its base, what each side changed, and what came of it. */
  explain(revision: string): Explanation {
    return explain(this.repo, this.#commit(revision));
  }

  /** The commits that lead to the revisions, or to any replica if none is given. Lazy, and newest first. */
  log(...revisions: readonly string[]): IterableIterator<LogEntry>;
  log(...args: readonly [...revisions: string[], filter: LogFilter]): IterableIterator<LogEntry>;
  log(...args: readonly (string | LogFilter)[]): IterableIterator<LogEntry> {
    const last = args.at(-1);
    const [revisions, filter] = typeof last === "object" ? [args.slice(0, -1), last] : [args, {}];
    const tips = (revisions.length > 0 ? revisions : this.replicas()).map((name) => this.#commit(name));
    return filteredLog(this.repo, tips, filter);
  }

  /** Gives a commit a name, as a Git tag. */
  tag(name: string, revision: string): Promise<void> {
    return this.#calls.run(async () => addTag(this.repo.git, name, this.#commit(revision).id));
  }

  untag(name: string): Promise<void> {
    return this.#calls.run(() => removeTag(this.repo.git, name));
  }

  /** The commit id of each tag, sorted by name. */
  tags(): Map<string, string> {
    this.#calls.checkOpen();
    return listTags(this.repo.git);
  }

  /** Waits for the calls under way, flushes, and frees the files. Values that were read stay usable. */
  close(): Promise<void> {
    return this.#calls.close(() => this.#branches.close());
  }

  #commit(revision: unknown): Commit {
    this.#calls.checkOpen();
    return this.resolve(revision).commit;
  }
}
