import { Branch, type Run, type Step } from "./branch.js";

/** A branch whose changes are on disk before anyone sees them. */
export class DurableBranch extends Branch {
  protected save(steps: readonly Step[]): Promise<Run> {
    return this.repo.git.refs.withTurn(this.name, async (swap) => {
      for (;;) {
        const stored = this.catchUp();
        const run = this.run(steps);
        if (run.last === this.version) return run;
        await run.tx.write();
        if (await swap(stored, run.last.commit.id)) return run;
      }
    });
  }
}
