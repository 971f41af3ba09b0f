import { firstWhere } from "../type/btree/search.js";
import type { Commit } from "./commit.js";

/** The commits that a walk has reached but not yet visited, sorted by clock. None stands in it twice. */
export class ByClock {
  readonly #commits: Commit[] = [];

  add(commit: Commit): void {
    const at = this.#firstAfter(commit.clock);
    for (let i = at - 1; this.#commits[i]?.clock === commit.clock; i--)
      if (this.#commits[i]?.id === commit.id) return;
    this.#commits.splice(at, 0, commit);
  }

  takeNewest(): Commit | undefined {
    return this.#commits.pop();
  }

  /** The oldest commit that could descend from `ancestor`. */
  takeOldestAbove(ancestor: Commit): Commit | undefined {
    for (let i = this.#firstAfter(ancestor.clock); i < this.#commits.length; i++) {
      const { generation, kind } = this.#commits[i] as Commit;
      if (generation - (kind === "edit" ? 1 : 0) >= ancestor.generation) return this.#commits.splice(i, 1)[0];
    }
    return undefined;
  }

  #firstAfter(clock: number): number {
    return firstWhere(this.#commits, (commit) => commit.clock > clock);
  }
}
