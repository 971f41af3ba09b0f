import { checkCallback, checkOptions, invalidArgument, type Path } from "../errors.js";
import { isObjectId } from "../git/object.js";
import { holds } from "../history/ancestry.js";
import { type Commit, checkMessage } from "../history/commit.js";
import type { LogEntry } from "../history/log.js";
import { blame } from "../query/blame.js";
import type { BlameEntry, BlameRange } from "../query/blame-text.js";
import { type Cursor, type CursorOptions, locateCursor, makeCursor } from "../query/cursor.js";
import { filteredLog, type LogFilter } from "../query/log.js";
import { revert, step } from "../query/revert.js";
import type { Branch } from "../repository/branch/branch.js";
import type { OpenBranches } from "../repository/branch/open-branches.js";
import { applyEdit, type Edit } from "../repository/edit.js";
import type { Tip } from "../repository/merge.js";
import { receiptFor } from "../repository/receipts.js";
import type { Repository } from "../repository/repository.js";
import type { Version } from "../repository/version.js";
import { hashKeys } from "../sync/claims.js";
import { Exclusive } from "../sync/exclusive.js";
import { flush, pullFence } from "../sync/fences.js";
import { type Connection, type ConnectOptions, LiveSync } from "../sync/live.js";
import { isPublished } from "../sync/push.js";
import { type SyncResult, sync } from "../sync/sync.js";
import { makeToken } from "../sync/token.js";
import { TrackingRefs } from "../sync/tracking-refs.js";
import type { Address, RemoteOptions } from "../sync/transport.js";
import { type WaitOptions, waitFor } from "../sync/wait.js";
import { checkChange } from "../type/arguments.js";
import { checkPath } from "../type/path.js";
import type { Calls } from "./calls.js";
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

/** What a replica needs of its store. */
interface Owner {
  readonly branches: OpenBranches;
  readonly calls: Calls;
  resolve(revision: unknown): Version;
  parseAddress(remote: unknown): Address;
}

const replicas = new WeakMap<Branch, unknown>();

/** One copy of the value, edited on a branch of its own. */
export class Replica<V> {
  readonly name: string;
  readonly #store: Owner;
  readonly #branch: Branch;
  readonly #subscribers: Subscribers;

  private constructor(store: Owner, branch: Branch) {
    this.name = branch.name;
    this.#store = store;
    this.#branch = branch;
    this.#subscribers = new Subscribers(branch.repo);
    branch.listen((from, to) => this.#subscribers.notify(from, to));
  }

  /** @internal The one replica object of a branch. */
  static of<V>(store: Owner, branch: Branch): Replica<V> {
    if (!replicas.has(branch)) replicas.set(branch, new Replica(store, branch));
    return replicas.get(branch) as Replica<V>;
  }

  /** @internal Puts the edits that wait in memory on disk, where they meet those of other processes. */
  static save<V>(replica: Replica<V>): Promise<void> {
    return replica.#store.calls.run(() => replica.#branch.flush());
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
    return this.#store.calls.run(async () => {
      checkOptions(options, EDIT_OPTIONS, "update()");
      const edit = this.#edit(change, options);
      return (await this.#branch.edit((tx, parent) => applyEdit(tx, parent, edit))).commit.id;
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
    return this.#store.calls.run(async () => {
      const [address, keys] = [this.#store.parseAddress(remote), hashKeys(key)];
      checkOptions(options, [...EDIT_OPTIONS, "serializable"], "exclusive()");
      const { serializable = false } = options;
      if (typeof serializable !== "boolean")
        throw invalidArgument("true or false for serializable", serializable);
      if (keys.length === 0 && !serializable)
        throw invalidArgument("at least one key, or else serializable", key);
      return new Exclusive(this.#branch, address, { keys, serializable }, this.#edit(change, options)).run();
    });
  }

  /** A new replica that starts at this one's version. */
  fork(name: string): Promise<Replica<V>> {
    return this.#store.calls.run(async () =>
      Replica.of<V>(this.#store, await this.#store.branches.fork(this.#branch, name)),
    );
  }

  /** Merges one way. A source is a replica, a full commit id, or a remote, of which all branches are merged. */
  pull(...sources: readonly (Replica<V> | string | RemoteOptions)[]): Promise<SyncResult> {
    return this.#sync(sources, false);
  }

  /**
   * Merges both ways with replicas. With a remote, it pulls and then publishes this branch there.
   * It carries on past remotes that fail, and rejects if all of them do.
   */
  async sync(...peers: readonly (Replica<V> | string | RemoteOptions)[]): Promise<SyncResult> {
    const commit = peers.find(isObjectId);
    if (commit)
      throw invalidArgument("a replica or a remote to sync with (a commit can only be pulled)", commit);
    return this.#sync(peers, true);
  }

  /**
   * Keeps syncing until the result's `close()`. It resolves after the first attempt, also if the remote cannot be
   * reached, and rejects if the remote refuses.
   */
  async connect(remote: string | RemoteOptions, options: ConnectOptions = {}): Promise<Connection> {
    this.#store.calls.checkOpen();
    checkOptions(options, ["onStatus", "pushesPerMinute"], "connect()");
    checkCallback(options.onStatus, "onStatus");
    const connection = new LiveSync(this.#branch, this.#store.parseAddress(remote), options);
    this.#store.calls.closeWith(connection);
    await connection.started;
    return connection;
  }

  /** Resolves once `remote` has all of this replica's edits so far, and this replica has all that it had by then. */
  flush(remote: string | RemoteOptions): Promise<void> {
    return this.#store.calls.run(async () => flush(this.#branch, this.#store.parseAddress(remote)));
  }

  /** Whether the store has seen that `remote` has every edit of this replica. It does not ask the remote. */
  confirmed(remote: string | RemoteOptions): boolean {
    this.#store.calls.checkOpen();
    return isPublished(
      this.#branch,
      TrackingRefs.of(this.#branch.repo, this.#store.parseAddress(remote)).confirmed(),
    );
  }

  /** Pulls, and gives a value with every edit that `remote` had when this was called. It publishes nothing. */
  read(remote: string | RemoteOptions): Promise<V> {
    return this.#store.calls.run(async () => {
      await pullFence(this.#branch, this.#store.parseAddress(remote));
      return this.#branch.version.value as V;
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
    return this.#store.calls.wait((stop) =>
      // A wait that the store's closing has ended says so.
      waitFor(this.#branch, token, options, (remote) => this.#store.parseAddress(remote), stop).catch(
        (error: unknown) => {
          this.#store.calls.checkOpen();
          throw error;
        },
      ),
    );
  }

  /** How this replica's edits relate to those of another replica, or of a revision. */
  compare(other: Replica<V> | string): "equal" | "ahead" | "behind" | "concurrent" {
    const ours = this.#version.commit;
    const [theirRepo, theirs] =
      other instanceof Replica
        ? [other.#branch.repo, other.#version.commit]
        : [this.#branch.repo, this.#store.resolve(other).commit];
    const has = (repo: Repository, version: Commit, { heads }: Commit): boolean => {
      if (theirRepo !== this.#branch.repo) {
        repo.git.objects.refresh();
        if (!heads.every((id) => repo.git.objects.has(id))) return false;
      }
      return holds(repo.graph, version, heads);
    };
    const [weHave, theyHave] = [has(this.#branch.repo, ours, theirs), has(theirRepo, theirs, ours)];
    return weHave ? (theyHave ? "equal" : "ahead") : theyHave ? "behind" : "concurrent";
  }

  /** The commits that lead here, newest first. It reads only as far as it is iterated. */
  log(filter: LogFilter = {}): IterableIterator<LogEntry> {
    return filteredLog(this.#branch.repo, [this.#version.commit], filter);
  }

  /** The edits that the value at `path` comes from, newest first. For text, the edit behind each stretch, in order. */
  blame(path: Path = [], range: BlameRange = {}): BlameEntry[] {
    return blame(this.#branch.repo, this.#version.commit, checkPath(path), range);
  }

  /** Takes back one edit, anyone's, and keeps what was done since. Resolves to the commit id. */
  revert(revision: string): Promise<string> {
    return this.#store.calls.run(async () => revert(this.#branch, this.#store.resolve(revision).commit));
  }

  /** Takes back this replica's latest edit that still stands. Resolves to the commit id, or `undefined` if there is none. */
  undo(): Promise<string | undefined> {
    return this.#store.calls.run(() => step(this.#branch, "Undo"));
  }

  /** Takes back the latest undo, unless this replica has made an edit since. */
  redo(): Promise<string | undefined> {
    return this.#store.calls.run(() => step(this.#branch, "Redo"));
  }

  /** Marks a place in the text at `path`, which `locate` finds again after edits and merges. */
  cursor(path: Path, index: number, options: CursorOptions = {}): Cursor {
    return makeCursor(this.#branch.repo, this.#version.commit, path, index, options);
  }

  /** The index at which a cursor stands now, or `undefined` if its text is gone. */
  locate(cursor: Cursor): number | undefined {
    return locateCursor(
      this.#branch.repo,
      (id) => this.#store.resolve(id).commit,
      this.#version.commit,
      cursor,
    );
  }

  /** Calls `listener` after each change, or each one under `path`. Returns the function that unsubscribes. */
  subscribe(listener: Listener<V>, options: { readonly path?: Path } = {}): () => void {
    this.#store.calls.checkOpen();
    if (typeof listener !== "function") throw invalidArgument("a function to call on each change", listener);
    checkOptions(options, ["path"], "subscribe()");
    const { path = [] } = options;
    return this.#subscribers.add(listener as Listener<unknown>, checkPath(path));
  }

  get #version(): Version {
    this.#store.calls.checkOpen();
    return this.#branch.version;
  }

  #edit(change: (value: V) => V, { message = "Update", idempotencyKey }: UpdateOptions): Edit {
    checkChange(change);
    checkMessage(message);
    return { replica: this.name, message, change, receipt: receiptFor(idempotencyKey) };
  }

  /** Every store that takes part stays open until it is over. */
  #sync(peers: readonly unknown[], bothWays: boolean): Promise<SyncResult> {
    const store = this.#store;
    const replicas = peers.filter((peer) => peer instanceof Replica);
    let work = async (): Promise<SyncResult> => {
      const commits = peers
        .filter(isObjectId)
        .map((id): Tip => [id.slice(0, 10), store.resolve(id).commit.id]);
      const remotes = peers.flatMap((peer) =>
        peer instanceof Replica || isObjectId(peer) ? [] : store.parseAddress(peer),
      );
      return sync(
        this.#branch,
        { branches: replicas.map((peer) => peer.#branch), commits, remotes },
        bothWays,
      );
    };
    for (const calls of new Set([this, ...replicas].map((replica) => replica.#store.calls))) {
      const rest = work;
      work = () => calls.run(rest);
    }
    return work();
  }
}
