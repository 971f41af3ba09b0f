import { MrdtError, messageOf, type Path } from "../errors.js";
import { stateAt } from "../type/path.js";
import { sameState } from "../type/state.js";
import type { Repository } from "./repository.js";
import type { Version } from "./version.js";

/** The commits between which a replica moved. */
export interface Move {
  readonly from: string;
  readonly to: string;
}

export type Listener<V> = (value: V, move: Move) => void;

/** The listeners of one replica. One that fails harms neither the others nor the change that it hears of. */
export class Subscribers {
  readonly #repo: Repository;
  readonly #entries = new Set<{ readonly listener: Listener<unknown>; readonly path: Path }>();

  constructor(repo: Repository) {
    this.#repo = repo;
  }

  add(listener: Listener<unknown>, path: Path): () => void {
    const entry = { listener, path };
    this.#entries.add(entry);
    return () => {
      this.#entries.delete(entry);
    };
  }

  notify(from: Version, to: Version): void {
    const { type, warn } = this.#repo;
    const report = (cause: unknown): void =>
      warn(new MrdtError("LISTENER_FAILED", `A listener failed: ${messageOf(cause)}`, { cause }));
    for (const entry of [...this.#entries]) {
      if (!this.#entries.has(entry)) continue;
      try {
        const [before, after] = [from, to].map(({ state }) => stateAt({ type, state }, entry.path));
        if (sameState(before, after)) continue;
        const result: unknown = entry.listener(to.value, { from: from.commit.id, to: to.commit.id });
        if (result instanceof Promise) result.catch(report);
      } catch (error) {
        report(error);
      }
    }
  }
}
