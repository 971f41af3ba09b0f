import { heaviestChain } from "./chain.js";
import { type Rope, type Run, sliceRope } from "./rope.js";
import { RunIndex } from "./run-index.js";
import { compareTrees } from "./tree-diff.js";

/** The code units from `from` up to `to` in the old rope gave way to `inserted`. */
export interface Hunk {
  readonly from: number;
  readonly to: number;
  readonly inserted: readonly Run[];
}

/** The difference by identity, in order. A code unit that changed its place is deleted and inserted. */
export function diffRopes(before: Rope, after: Rope): Hunk[] {
  const comparison = compareTrees(before, after);
  const index = new RunIndex(comparison.before);
  const matches = comparison.shared;
  for (let { row, at } of comparison.after) {
    for (const { run, found } of index.split(row)) {
      if (found !== undefined) matches.push({ before: found, after: at, size: run[2].length });
      at += run[2].length;
    }
  }
  matches.sort((a, b) => a.after - b.after);
  // Nearly always all matches keep their order. But two versions can order the same concurrent insertions
  // differently, and one may then be restored over the other.
  const kept = heaviestChain(matches, ({ size }) => size);

  const hunks: Hunk[] = [];
  let [from, start] = [0, 0];
  for (const match of [...kept, { before: before.size, after: after.size, size: 0 }]) {
    if (match.before > from || match.after > start) {
      hunks.push({ from, to: match.before, inserted: sliceRope(after, start, match.after) });
    }
    [from, start] = [match.before + match.size, match.after + match.size];
  }
  return hunks;
}
