import { MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { checkBranchName } from "../git/refs/branch-name.js";
import { resolveRevision } from "../query/revision.js";
import type { LiveSync } from "../sync/live.js";
import type { ParseAddress } from "../sync/transport.js";
import type { Branch } from "./branch/branch.js";
import { DeferredBranch } from "./branch/deferred.js";
import { DurableBranch } from "./branch/durable.js";
import { join, sourcesOf } from "./merge.js";
import type { Repository } from "./repository.js";
import { Transaction } from "./transaction.js";
import type { Version } from "./version.js";

/** What a store and its replicas share: the repository, the open branches, and the work that `close` awaits. */
export class Workspace {
  readonly #flushDelay: number;
  readonly #branches = new Map<string, Branch>();
  readonly #running = new Set<Promise<unknown>>();
  readonly #connections = new Set<LiveSync>();
  #closing: Promise<void> | undefined;
  readonly #waits = new Set<AbortController>();

  /** With a `flushDelay` of 0 the store is durable. With `Infinity` it ends with the process. */
  constructor(
    readonly repo: Repository,
    flushDelay: number,
    readonly parseAddress: ParseAddress,
  ) {
    this.#flushDelay = flushDelay;
  }

  checkOpen(): void {
    if (this.#closing)
      throw new MrdtError("CLOSED", `${this.repo.label} is closed. Open it again with openStore().`);
  }

  /** Starts `work` at once, unless the store is closed, and lets it finish before the store closes. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    this.checkOpen();
    const running = work();
    this.#running.add(running);
    try {
      return await running;
    } finally {
      this.#running.delete(running);
    }
  }

  /** As `run`, for work that might never end. Closing the store aborts `stop`. */
  async wait<T>(work: (stop: AbortController) => Promise<T>): Promise<T> {
    const stop = new AbortController();
    this.#waits.add(stop);
    return this.run(() => work(stop)).finally(() => this.#waits.delete(stop));
  }

  closeWith(connection: LiveSync): void {
    this.#connections.add(connection);
    connection.ended.then(() => this.#connections.delete(connection));
  }

  resolve(revision: unknown): Version {
    return resolveRevision(this.repo, (name) => this.#tipOf(name), revision);
  }

  /** Opens a branch, or starts it from the empty value. */
  async openBranch(name: unknown): Promise<Branch> {
    checkBranchName(name);
    const open = this.#branches.get(name);
    await open?.latest();
    if (!open && !this.repo.git.refs.get(name)) await this.#create(name, (tx) => tx.addRoot().id);
    return this.#branch(name);
  }

  /** Makes a branch at the merge of some stored commits, by their names. If the merge fails, there is no branch. */
  async startBranch(name: string, tips: ReadonlyMap<string, ObjectId>): Promise<void> {
    const { repo } = this;
    const tx = new Transaction(repo);
    const root = tx.addRoot();
    await tx.write();
    await this.#create(
      name,
      (next) => join(next, name, repo.version(root.id), sourcesOf(repo, tips)).commit.id,
    );
  }

  async forkBranch(from: Branch, name: unknown): Promise<Branch> {
    checkBranchName(name);
    const { commit } = await from.latest();
    if (await this.#create(name, () => commit.id)) return this.#branch(name);
    throw new MrdtError(
      "REPLICA_EXISTS",
      `There is a replica named ${quote(name)} already. Open it with store.replica(), or choose another name.`,
    );
  }

  /** Does nothing for a store that ends with the process. */
  async save(branch: Branch): Promise<void> {
    if (this.#flushDelay < Infinity) await branch.flush();
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    for (const wait of this.#waits) wait.abort();
    await Promise.allSettled(this.#running);
    await Promise.all(Array.from(this.#connections, (connection) => connection.close()));
    const flushes = await Promise.allSettled(
      Array.from(this.#branches.values(), (branch) => this.save(branch)),
    );
    await this.repo.git.objects.close();
    for (const flush of flushes) {
      if (flush.status === "fulfilled") continue;
      // The edits are still in memory, so stay open: the caller can make room and close again.
      this.#closing = undefined;
      throw flush.reason;
    }
  }

  #tipOf(name: string): ObjectId | undefined {
    return this.#branches.get(name)?.version.commit.id ?? this.repo.git.refs.get(name);
  }

  /** False if the branch exists. */
  #create(name: string, start: (tx: Transaction) => ObjectId): Promise<boolean> {
    const { refs } = this.repo.git;
    return refs.withLock(name, async (swap) => {
      if (refs.get(name)) return false;
      const tx = new Transaction(this.repo);
      const id = start(tx);
      await tx.write();
      return swap(undefined, id);
    });
  }

  #branch(name: string): Branch {
    let branch = this.#branches.get(name);
    if (!branch) {
      const { repo } = this;
      const version = this.resolve(name);
      branch =
        this.#flushDelay === 0
          ? new DurableBranch(repo, name, version)
          : new DeferredBranch(repo, name, version, this.#flushDelay);
      this.#branches.set(name, branch);
    }
    return branch;
  }
}
