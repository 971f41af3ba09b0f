import { checkCallback, checkOptions, invalidArgument, type Path } from "../errors.js";
import { isObjectId } from "../git/object.js";
import { holds } from "../history/ancestry.js";
import { type Commit, checkMessage } from "../history/commit.js";
import type { LogEntry } from "../history/log.js";
import { type BlameEntry, type BlameRange, blame } from "../query/blame.js";
import { type Cursor, type CursorOptions, locateCursor, makeCursor } from "../query/cursor.js";
import { filteredLog, type LogFilter } from "../query/log.js";
import { revert, step } from "../query/revert.js";
import type { Branch } from "../repository/branch/branch.js";
import { applyEdit, type Edit } from "../repository/edit.js";
import { receiptFor } from "../repository/receipts.js";
import type { Repository } from "../repository/repository.js";
import type { Version } from "../repository/version.js";
import type { Workspace } from "../repository/workspace.js";
import { Exclusive } from "../sync/exclusive.js";
import { flush, pullFence } from "../sync/fences.js";
import { hashKeys } from "../sync/keys.js";
import { type Connection, type ConnectOptions, LiveSync } from "../sync/live.js";
import { Outbox } from "../sync/outbox.js";
import { exchange, Local, type SyncResult } from "../sync/sync.js";
import { makeToken } from "../sync/token.js";
import type { RemoteOptions } from "../sync/transport.js";
import { type WaitOptions, waitFor } from "../sync/wait.js";
import { checkChange } from "../type/arguments.js";
import { checkPath } from "../type/path.js";
import { Stale } from "./stale.js";
import { type Listener, Subscribers } from "./subscribers.js";

const EDIT_OPTIONS = ["message", "idempotencyKey"];

export interface UpdateOptions {
  readonly message?: string | undefined;
  /** The update is skipped if this replica holds an edit that was made with the same key. */
  readonly idempotencyKey?: string | undefined;
}

export interface ExclusiveOptions extends UpdateOptions {
  /** The update also sees every plain edit that is published before its own, and needs no key. */
  readonly serializable?: boolean | undefined;
}

const replicas = new WeakMap<Branch, unknown>();

/** One copy of the value, edited on a branch of its own. */
export class Replica<V> {
  readonly name: string;
  readonly #local: Local;
  readonly #subscribers: Subscribers;

  private constructor(workspace: Workspace, branch: Branch) {
    this.name = branch.name;
    this.#local = new Local(workspace, branch);
    this.#subscribers = new Subscribers(workspace.repo);
    branch.listen((from, to) => this.#subscribers.notify(from, to));
  }

  /** @internal The one replica object of a branch. */
  static of<V>(workspace: Workspace, branch: Branch): Replica<V> {
    if (!replicas.has(branch)) replicas.set(branch, new Replica(workspace, branch));
    return replicas.get(branch) as Replica<V>;
  }

  /** @internal Puts the edits that wait in memory on disk, where they meet those of other processes. */
  static save<V>(replica: Replica<V>): Promise<void> {
    const { workspace, branch } = replica.#local;
    return workspace.run(() => workspace.save(branch));
  }

  get value(): V {
    return this.#version.value as V;
  }

  /** The id of the current commit. */
  get head(): string {
    return this.#version.commit.id;
  }

  /** The id of the current Git tree. Replicas that hold the same edits have the same digest. */
  get digest(): string {
    return this.#version.commit.tree;
  }

  /**
   * Makes one atomic edit, and resolves to the commit id. `change` is synchronous and pure. If it throws, or
   * changes nothing, no commit is made. Overlapping calls apply in the order of the calls.
   */
  update(change: (value: V) => V, options: UpdateOptions = {}): Promise<string> {
    const { workspace, branch } = this.#local;
    return workspace.run(async () => {
      checkOptions(options, EDIT_OPTIONS, "update()");
      const edit = this.#edit(change, options);
      return (await branch.edit((tx, parent) => applyEdit(tx, parent, edit))).commit.id;
    });
  }

  /**
   * An update that is serialised with all others under any of its keys on `remote`. `change` sees them all, and runs
   * again if another gets in first. The edit shows only once the remote has it. With `serializable`, `change` also
   * sees every other edit that is published before its own.
   */
  exclusive(
    remote: string | RemoteOptions,
    key: string | readonly string[],
    change: (value: V) => V,
    options: ExclusiveOptions = {},
  ): Promise<string> {
    const { workspace, branch } = this.#local;
    return workspace.run(async () => {
      const [address, keys] = [workspace.parseAddress(remote), hashKeys(key)];
      checkOptions(options, [...EDIT_OPTIONS, "serializable"], "exclusive()");
      const { serializable = false } = options;
      if (typeof serializable !== "boolean")
        throw invalidArgument("true or false for serializable", serializable);
      if (keys.length === 0 && !serializable)
        throw invalidArgument("at least one key, or else serializable", key);
      return new Exclusive(branch, address, { keys, serializable }, this.#edit(change, options)).run();
    });
  }

  /** A new replica that starts at this one's version. */
  fork(name: string): Promise<Replica<V>> {
    const { workspace, branch } = this.#local;
    return workspace.run(async () => Replica.of<V>(workspace, await workspace.forkBranch(branch, name)));
  }

  /** Merges one way. A source is a replica, a full commit id, or a remote, of which all branches are merged. */
  pull(...sources: readonly (Replica<V> | string | RemoteOptions)[]): Promise<SyncResult> {
    return this.#exchange(sources, false);
  }

  /**
   * Merges both ways with replicas. With a remote, it pulls and then publishes this branch there.
   * It carries on past remotes that fail, and rejects if all of them do.
   */
  async sync(...peers: readonly (Replica<V> | string | RemoteOptions)[]): Promise<SyncResult> {
    const commit = peers.find(isObjectId);
    if (commit)
      throw invalidArgument("a replica or a remote to sync with (a commit can only be pulled)", commit);
    return this.#exchange(peers, true);
  }

  /**
   * Keeps syncing until the result's `close()`. It resolves after the first attempt, also if the remote cannot be
   * reached, and rejects if the remote refuses.
   */
  async connect(remote: string | RemoteOptions, options: ConnectOptions = {}): Promise<Connection> {
    const { workspace, branch } = this.#local;
    workspace.checkOpen();
    checkOptions(options, ["onStatus"], "connect()");
    checkCallback(options.onStatus, "onStatus");
    const connection = new LiveSync(branch, workspace.parseAddress(remote), options);
    workspace.closeWith(connection);
    await connection.started;
    return connection;
  }

  /** Resolves once `remote` has all of this replica's edits so far, and this replica has all that it had by then. */
  flush(remote: string | RemoteOptions): Promise<void> {
    const { workspace, branch } = this.#local;
    return workspace.run(async () => flush(branch, workspace.parseAddress(remote)));
  }

  /** Whether this replica has seen that `remote` has every edit that it holds. It does not ask the remote. */
  confirmed(remote: string | RemoteOptions): boolean {
    const { workspace, branch } = this.#local;
    workspace.checkOpen();
    return Outbox.of(branch, workspace.parseAddress(remote)).isEmpty;
  }

  /** Pulls, and gives a value with every edit that `remote` had when this was called. It publishes nothing. */
  read(remote: string | RemoteOptions): Promise<V> {
    const { workspace, branch } = this.#local;
    return workspace.run(async () => {
      await pullFence(branch, workspace.parseAddress(remote));
      return branch.version.value as V;
    });
  }

  /** The current value, or what `select` makes of it, marked as read without coordination. */
  stale(): Stale<V>;
  stale<T>(select: (value: V) => T): Stale<T>;
  stale(select: (value: V) => unknown = (value) => value): Stale<unknown> {
    checkCallback(select, "select");
    return Stale.of(select(this.value));
  }

  /** A short string that stands for all the edits that this replica has now. `waitFor` takes it, on any replica. */
  token(): string {
    return makeToken(this.#version.commit.heads);
  }

  /** Resolves once this replica has all the edits that `token` stands for. */
  waitFor(token: string, options: WaitOptions = {}): Promise<void> {
    return this.#local.workspace.wait((stop) => waitFor(this.#local, token, options, stop));
  }

  /** How this replica's edits relate to those of another replica, or of a revision. */
  compare(other: Replica<V> | string): "equal" | "ahead" | "behind" | "concurrent" {
    const { workspace } = this.#local;
    const ours = this.#version.commit;
    const [theirRepo, theirs] =
      other instanceof Replica
        ? [other.#local.workspace.repo, other.#version.commit]
        : [workspace.repo, workspace.resolve(other).commit];
    const has = (repo: Repository, version: Commit, { heads }: Commit): boolean => {
      if (theirRepo !== workspace.repo) {
        repo.git.objects.refresh();
        if (!heads.every((id) => repo.git.objects.has(id))) return false;
      }
      return holds(repo.graph, version, heads);
    };
    const [weHave, theyHave] = [has(workspace.repo, ours, theirs), has(theirRepo, theirs, ours)];
    return weHave ? (theyHave ? "equal" : "ahead") : theyHave ? "behind" : "concurrent";
  }

  /** The commits that lead here, newest first. It reads only as far as it is iterated. */
  log(filter: LogFilter = {}): IterableIterator<LogEntry> {
    return filteredLog(this.#local.workspace.repo, [this.#version.commit], filter);
  }

  /** The edits that the value at `path` comes from, newest first. For text, the edit behind each stretch, in order. */
  blame(path: Path = [], range: BlameRange = {}): BlameEntry[] {
    return blame(this.#local.workspace.repo, this.#version.commit, checkPath(path), range);
  }

  /** Takes back one edit, anyone's, and keeps what was done since. Resolves to the commit id. */
  revert(revision: string): Promise<string> {
    const { workspace, branch } = this.#local;
    return workspace.run(async () => revert(branch, workspace.resolve(revision).commit));
  }

  /** Takes back this replica's latest edit that still stands. Resolves to the commit id, or `undefined` if there is none. */
  undo(): Promise<string | undefined> {
    return this.#local.workspace.run(() => step(this.#local.branch, "Undo"));
  }

  /** Takes back the latest undo, unless this replica has made an edit since. */
  redo(): Promise<string | undefined> {
    return this.#local.workspace.run(() => step(this.#local.branch, "Redo"));
  }

  /** Marks a place in the text at `path`, which `locate` finds again after edits and merges. */
  cursor(path: Path, index: number, options: CursorOptions = {}): Cursor {
    return makeCursor(this.#local.workspace.repo, this.#version.commit, path, index, options);
  }

  /** The index at which a cursor stands now, or `undefined` if its text is gone. */
  locate(cursor: Cursor): number | undefined {
    const { workspace } = this.#local;
    return locateCursor(workspace.repo, (id) => workspace.resolve(id).commit, this.#version.commit, cursor);
  }

  /** Calls `listener` after each change, or each one under `path`. Returns the function that unsubscribes. */
  subscribe(listener: Listener<V>, options: { readonly path?: Path } = {}): () => void {
    this.#local.workspace.checkOpen();
    if (typeof listener !== "function") throw invalidArgument("a function to call on each change", listener);
    checkOptions(options, ["path"], "subscribe()");
    const { path = [] } = options;
    return this.#subscribers.add(listener as Listener<unknown>, checkPath(path));
  }

  get #version(): Version {
    this.#local.workspace.checkOpen();
    return this.#local.branch.version;
  }

  #edit(change: (value: V) => V, { message = "Update", idempotencyKey }: UpdateOptions): Edit {
    checkChange(change);
    checkMessage(message);
    return { replica: this.name, message, change, receipt: receiptFor(idempotencyKey) };
  }

  /** Every store that takes part stays open until the exchange is over. */
  #exchange(peers: readonly unknown[], bothWays: boolean): Promise<SyncResult> {
    const inner = peers.map((peer) => (peer instanceof Replica ? peer.#local : peer));
    const workspaces = new Set(
      [this.#local, ...inner].flatMap((peer) => (peer instanceof Local ? peer.workspace : [])),
    );
    let work = (): Promise<SyncResult> => exchange(this.#local, inner, bothWays);
    for (const workspace of workspaces) {
      const rest = work;
      work = () => workspace.run(rest);
    }
    return work();
  }
}
