import { MrdtError, messageOf, type Path } from "../errors.js";
import { lazily } from "../query/diff.js";
import type { Repository } from "../repository/repository.js";
import type { Version } from "../repository/version.js";
import type { Change } from "../type/change.js";
import { changesAt, isEmpty } from "../type/diff.js";

/** The commits between which a replica moved. */
export interface Move {
  readonly from: string;
  readonly to: string;
  /** Those at and under the path that was subscribed to. They are worked out as they are read. */
  readonly changes: Iterable<Change>;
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
        const changes = lazily(() =>
          changesAt({ type, state: from.state }, { type, state: to.state }, entry.path),
        );
        if (isEmpty(changes)) continue;
        const result: unknown = entry.listener(to.value, { from: from.commit.id, to: to.commit.id, changes });
        if (result instanceof Promise) result.catch(report);
      } catch (error) {
        report(error);
      }
    }
  }
}
