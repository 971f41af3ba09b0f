import type { Placed } from "../btree/btree.js";
import { firstWhere } from "../btree/search.js";
import type { Stamp } from "../stamp.js";
import { cutRun, type Run } from "./rope.js";

/** A part of a run, with its position in the indexed rope if its ids are there. */
export interface Piece {
  readonly run: Run;
  readonly found: number | undefined;
}

/** Looks up code units by id among some runs of a rope. */
export class RunIndex {
  readonly #byStamp = new Map<Stamp, Placed<Run>[]>();

  constructor(runs: Iterable<Placed<Run>>) {
    for (const placed of runs) {
      const siblings = this.#byStamp.get(placed.row[0]);
      if (siblings) siblings.push(placed);
      else this.#byStamp.set(placed.row[0], [placed]);
    }
    for (const siblings of this.#byStamp.values()) siblings.sort((a, b) => a.row[1] - b.row[1]);
  }

  /** Splits a run into the pieces that are here and those that are not, in order. */
  split(run: Run): Piece[] {
    const [stamp, start, text] = run;
    const end = start + text.length;
    const siblings = this.#byStamp.get(stamp) ?? [];
    const endOf = ({ row }: Placed<Run>): number => row[1] + row[2].length;
    const first = firstWhere(siblings, (sibling) => endOf(sibling) > start);

    const pieces: Piece[] = [];
    let done = start;
    const take = (to: number, found?: number): void => {
      if (to <= done) return;
      pieces.push({ run: cutRun(run, done - start, to - start), found });
      done = to;
    };
    for (let i = first; i < siblings.length && done < end; i++) {
      const sibling = siblings[i] as Placed<Run>;
      take(Math.min(sibling.row[1], end));
      take(Math.min(endOf(sibling), end), sibling.at + done - sibling.row[1]);
    }
    take(end);
    return pieces;
  }

  /** The parts of `runs` that are here. */
  intersect(runs: readonly Run[]): Run[] {
    return this.#select(runs, true);
  }

  /** The parts of `runs` that are not here. */
  subtractFrom(runs: readonly Run[]): Run[] {
    return this.#select(runs, false);
  }

  #select(runs: readonly Run[], present: boolean): Run[] {
    return runs
      .flatMap((run) => this.split(run))
      .filter(({ found }) => (found !== undefined) === present)
      .map(({ run }) => run);
  }
}

/** An index that serves as a set of ids. */
export function idSet(runs: readonly Run[]): RunIndex {
  return new RunIndex(runs.map((row) => ({ row, at: 0 })));
}
