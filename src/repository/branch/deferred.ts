import { asWarning, beforeEdit, hasCode, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { mergeVersions } from "../merge.js";
import type { Repository } from "../repository.js";
import { MAX_STAGED_BYTES, Transaction } from "../transaction.js";
import type { Version } from "../version.js";
import { Branch, type GroupResult, type Mutation } from "./branch.js";

/** A branch that moves in memory at once, and on disk a moment later. On disk it is always whole. */
export class DeferredBranch extends Branch {
  readonly #delay: number;
  #flushed: ObjectId;
  /** When the changes that are not on disk must go there. */
  #deadline = Infinity;
  #timer: NodeJS.Timeout | undefined;

  /** `delay` is in milliseconds. With `Infinity`, only the need for memory causes a flush. */
  constructor(repo: Repository, name: string, version: Version, delay: number) {
    super(repo, name, version);
    this.#delay = delay;
    this.#flushed = version.commit.id;
  }

  override merge(mutation: Mutation): Promise<Version> {
    // Another process's edits on this branch are merged by a flush. If that fails, the timer's flush will report it.
    if (this.#delay < Infinity) {
      this.enqueue(() => (this.storedTip(this.#flushed) === this.#flushed ? undefined : this.#flush())).catch(
        () => {},
      );
    }
    return super.merge(mutation);
  }

  override flush(): Promise<void> {
    return this.#delay < Infinity ? this.enqueue(() => this.#flush()) : super.flush();
  }

  protected async save(mutations: readonly Mutation[]): Promise<GroupResult> {
    // A loop of awaited updates never lets the timer fire. And while flushes fail, so do updates.
    if (performance.now() >= this.#deadline || this.repo.git.objects.stagedBytes > MAX_STAGED_BYTES) {
      await this.#flush().catch((error: unknown) => {
        throw beforeEdit("The disk did not confirm earlier edits, so this change was not made.", error);
      });
    }
    this.catchUp();
    const run = this.run(mutations);
    run.tx.stage(run.last === this.version ? undefined : run.last.commit.id);
    if (run.last !== this.version && this.#deadline === Infinity && this.#delay < Infinity) {
      this.#deadline = performance.now() + this.#delay;
      this.#timer = setTimeout(() => {
        this.#deadline = 0;
        this.flush().catch((error: unknown) =>
          this.repo.warn(asWarning("The latest edits are not on disk yet.", error)),
        );
      }, this.#delay);
    }
    return run;
  }

  /** While edits wait here, what other processes did is merged at the flush. */
  protected override catchUp(): ObjectId | undefined {
    if (this.version.commit.id !== this.#flushed) return undefined;
    const stored = super.catchUp();
    this.#flushed = this.version.commit.id;
    return stored;
  }

  async #flush(): Promise<void> {
    const { repo, name } = this;
    if (this.version.commit.id !== this.#flushed && !this.isRemoved) {
      await repo.git.refs.withLock(name, async (swap) => {
        for (;;) {
          const stored = this.storedTip(this.#flushed);
          const tx = new Transaction(repo);
          const next = stored && stored !== this.#flushed ? await this.#mergeWith(tx, stored) : this.version;
          await tx.write();
          if (!(await swap(stored, next.commit.id))) continue;
          this.#flushed = next.commit.id;
          return this.moveTo(next);
        }
      });
    }
    clearTimeout(this.#timer);
    this.#deadline = Infinity;
  }

  /** Edits that have resolved must reach the disk even if they cannot be merged, so then they get a branch. */
  async #mergeWith(tx: Transaction, stored: ObjectId): Promise<Version> {
    const { repo, name } = this;
    const [theirs, { commit }] = [repo.version(stored), this.version];
    try {
      return mergeVersions(tx, name, theirs, [{ commit, name }]);
    } catch (error) {
      if (!hasCode(error, "MERGE_FAILED")) throw error;
      const refuge = `unmerged-${commit.id.slice(0, 10)}`;
      await new Transaction(repo).write();
      await repo.git.refs.withLock(refuge, (swap) => swap(undefined, commit.id));
      const consequence = `Another process moved ${quote(name)}, and the latest edits here are now on the replica ${quote(refuge)}.`;
      repo.warn(asWarning(consequence, error));
      return theirs;
    }
  }
}
