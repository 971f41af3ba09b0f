import { Branch, type GroupResult, type Mutation } from "./branch.js";

/** A lock that is held for long is taken for a dead writer's, so more than this is written first. */
const MAX_BYTES_UNDER_LOCK = 256 * 1024;

/** A branch whose changes are on disk before anyone sees them. */
export class DurableBranch extends Branch {
  protected save(mutations: readonly Mutation[]): Promise<GroupResult> {
    return this.repo.git.refs.withLock(this.name, async (swap) => {
      for (;;) {
        const stored = this.catchUp();
        const run = this.run(mutations);
        if (run.last === this.version) return run;
        // The branch's lock is flushed while the objects are, and the branch moves once both are on disk.
        const written = run.tx.write().then(() => true);
        if (run.tx.batch.bytes > MAX_BYTES_UNDER_LOCK) await written;
        const [moved] = await Promise.allSettled([swap(stored, run.last.commit.id, () => written), written]);
        await written;
        if (moved.status === "rejected") throw moved.reason;
        if (moved.value) return run;
      }
    });
  }
}
