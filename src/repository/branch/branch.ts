import { MrdtError, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { mergeVersions, sourcesOf, type Tip } from "../merge.js";
import type { Repository } from "../repository.js";
import { Transaction } from "../transaction.js";
import { Version } from "../version.js";

/** Makes the next version in `tx`, or returns the given one. It may run again if the branch moved meanwhile. */
export type Mutation = (tx: Transaction, version: Version) => Version;

type Settled = { readonly version: Version } | { readonly error: unknown };

interface Job {
  readonly mutation: Mutation;
  resolve(version: Version): void;
  reject(error: unknown): void;
}

/** Mutations that have run, and wait to be saved. */
export interface GroupResult {
  readonly tx: Transaction;
  readonly results: readonly Settled[];
  readonly last: Version;
}

/** Bounds the memory that a burst of overlapping updates holds until its flush. */
const MAX_GROUP = 1024;

/** One replica's current version, and the queue in which its changes wait. Subclasses decide when to flush. */
export abstract class Branch {
  readonly #listeners = new Set<(from: Version, to: Version) => void>();
  #version: Version;
  #queue: Promise<unknown> = Promise.resolve();
  #group: Job[] | undefined;
  protected isRemoved = false;

  constructor(
    readonly repo: Repository,
    readonly name: string,
    version: Version,
  ) {
    this.#version = version;
  }

  get version(): Version {
    return this.#version;
  }

  /** Calls `listener` after each move, in order, until the returned function is called. */
  listen(listener: (from: Version, to: Version) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Runs a mutation that reads no earlier state but the current one. Mutations that wait together are saved together. */
  edit(mutation: Mutation): Promise<Version> {
    if (!this.#group || this.#group.length >= MAX_GROUP) this.#group = this.#startGroup();
    const group = this.#group;
    return new Promise((resolve, reject) => group.push({ mutation, resolve, reject }));
  }

  /** Runs a mutation once all before it are in the store. */
  merge(mutation: Mutation): Promise<Version> {
    const group = this.#startGroup();
    return new Promise((resolve, reject) => group.push({ mutation, resolve, reject }));
  }

  /** Merges commits that are in the repository. */
  async mergeTips(tips: Iterable<Tip>): Promise<void> {
    const sources = sourcesOf(this.repo, tips);
    await this.merge((tx, version) => mergeVersions(tx, this.name, version, sources));
  }

  /** The version after what is waiting here, and after what other processes have done to the branch. */
  latest(): Promise<Version> {
    return this.enqueue(() => {
      this.#checkNotRemoved();
      this.catchUp();
      return this.#version;
    });
  }

  /** Resolves once the branch on disk holds every edit so far, unless the store ends with the process. */
  async flush(): Promise<void> {
    await this.#queue;
  }

  /** Runs `remove` after the changes that wait, and if it succeeds, refuses all later ones. */
  removeBy(remove: () => Promise<void>): Promise<void> {
    return this.enqueue(async () => {
      await remove();
      this.isRemoved = true;
    });
  }

  /** Runs the mutations on the latest version, and saves the result. */
  protected abstract save(mutations: readonly Mutation[]): Promise<GroupResult>;

  /** Moves to where the ref is, and returns that. */
  protected catchUp(): ObjectId | undefined {
    const stored = this.storedTip(this.#version.commit.id);
    if (stored && stored !== this.#version.commit.id) this.moveTo(this.repo.version(stored));
    return stored;
  }

  /** A branch that was deleted is made again by its next change, provided that its `last` commit is still there. */
  protected storedTip(last: ObjectId): ObjectId | undefined {
    const { git, label } = this.repo;
    const stored = git.refs.get(this.name);
    if (stored) return stored;
    git.objects.refresh();
    if (git.objects.has(last)) return undefined;
    throw new MrdtError(
      "DAMAGED",
      `The branch ${quote(this.name)} of ${label} is gone, and so is its commit ${last}. ` +
        "Most likely the replica was removed and its edits were pruned: open the store again, and make it anew or use another. " +
        "If nobody removed it, restore the store.",
    );
  }

  protected run(mutations: readonly Mutation[]): GroupResult {
    const tx = new Transaction(this.repo);
    let last = this.#version;
    const results = mutations.map((mutation): Settled => {
      try {
        last = mutation(tx, last);
        return { version: last };
      } catch (error) {
        return { error };
      }
    });
    return { tx, results, last };
  }

  protected moveTo({ commit }: Version): void {
    const from = this.#version;
    if (commit.id === from.commit.id) return;
    // Read anew from this store: the given state may still lead into the store that a value was taken from.
    this.#version = new Version(this.repo, commit);
    for (const listener of this.#listeners) listener(from, this.#version);
  }

  protected enqueue<T>(task: () => T | Promise<T>): Promise<T> {
    this.#group = undefined;
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  #checkNotRemoved(): void {
    if (this.isRemoved)
      throw new MrdtError(
        "CLOSED",
        `The replica ${quote(this.name)} was removed. Use another, or make it anew.`,
      );
  }

  #startGroup(): Job[] {
    const jobs: Job[] = [];
    this.enqueue(async () => {
      if (this.#group === jobs) this.#group = undefined;
      this.#checkNotRemoved();
      const { results } = await this.save(jobs.map(({ mutation }) => mutation));
      for (const [i, result] of results.entries()) {
        if ("error" in result) {
          jobs[i]?.reject(result.error);
        } else {
          this.moveTo(result.version);
          jobs[i]?.resolve(this.#version);
        }
      }
    }).catch((error: unknown) => {
      for (const job of jobs) job.reject(error);
    });
    return jobs;
  }
}
