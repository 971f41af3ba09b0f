import { MrdtError, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { checkBranchName } from "../../git/refs/branch-name.js";
import type { Tip } from "../merge.js";
import type { Repository } from "../repository.js";
import { Transaction } from "../transaction.js";
import type { Branch } from "./branch.js";
import { DeferredBranch } from "./deferred.js";
import { DurableBranch } from "./durable.js";
import { type Removal, removeRef } from "./remove.js";

/** The branches that a store has open, one object for each name. */
export class OpenBranches {
  readonly #open = new Map<string, Branch>();

  /** With a `flushDelay` of 0 they are durable. With `Infinity` they end with the process. */
  constructor(
    readonly repo: Repository,
    private readonly flushDelay: number,
  ) {}

  /** It may be ahead of the ref. */
  tipOf(name: string): ObjectId | undefined {
    return this.#open.get(name)?.version.commit.id ?? this.repo.git.refs.get(name);
  }

  /** Opens a branch, or starts it from the empty value. */
  async open(name: unknown): Promise<Branch> {
    checkBranchName(name);
    await this.#open.get(name)?.latest();
    if (!this.tipOf(name)) await this.#create(name, (tx) => tx.addRoot().id);
    return this.#get(name);
  }

  async fork(from: Branch, name: unknown): Promise<Branch> {
    checkBranchName(name);
    const { commit } = await from.latest();
    if (await this.#create(name, () => commit.id)) return this.#get(name);
    throw new MrdtError(
      "REPLICA_EXISTS",
      `There is a replica named ${quote(name)} already. Open it with store.replica(), or choose another name.`,
    );
  }

  async remove(removal: Removal): Promise<void> {
    const { branch: name } = removal;
    // The branches that are to hold its edits must do so on disk.
    await Promise.all(Array.from(this.#open.values(), (branch) => branch.flush()));
    const pending = (): Tip[] =>
      [...this.#open.values()]
        .filter((each) => this.flushDelay === Infinity || each.name === name)
        .map((each) => [each.name, each.version.commit.id]);
    const remove = (): Promise<void> => removeRef(this.repo, removal, pending);
    await (this.#open.get(name)?.removeBy(remove) ?? remove());
    this.#open.delete(name);
  }

  /** Flushes all that it can, and frees the files, before it reports a failure. */
  async close(): Promise<void> {
    const flushes = await Promise.allSettled(Array.from(this.#open.values(), (branch) => branch.flush()));
    await this.repo.git.objects.close();
    for (const flush of flushes) if (flush.status === "rejected") throw flush.reason;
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

  #get(name: string): Branch {
    const { repo, flushDelay } = this;
    let branch = this.#open.get(name);
    if (!branch) {
      const tip = this.tipOf(name);
      if (!tip) throw new MrdtError("UNKNOWN_REVISION", `The replica ${quote(name)} has just been removed.`);
      const version = repo.version(tip);
      branch =
        flushDelay === 0
          ? new DurableBranch(repo, name, version)
          : new DeferredBranch(repo, name, version, flushDelay);
      this.#open.set(name, branch);
    }
    return branch;
  }
}
