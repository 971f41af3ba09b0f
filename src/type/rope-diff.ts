import { type Rope, type Run, sliceRope } from "./rope.js";
import { RunIndex } from "./run-index.js";
import { compareTrees, type Match } from "./tree-diff.js";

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

  const hunks: Hunk[] = [];
  let [from, start] = [0, 0];
  for (const match of [...heaviestChain(matches), { before: before.size, after: after.size, size: 0 }]) {
    if (match.before > from || match.after > start) {
      hunks.push({ from, to: match.before, inserted: sliceRope(after, start, match.after) });
    }
    [from, start] = [match.before + match.size, match.after + match.size];
  }
  return hunks;
}

interface Chain {
  readonly match: Match;
  readonly size: number;
  readonly previous: Chain | undefined;
}

/**
 * The matches that keep their order and cover the most. Nearly always that is all of them, but two versions
 * can order the same concurrent insertions differently, and one may then be restored over the other.
 */
function heaviestChain(matches: readonly Match[]): readonly Match[] {
  if (matches.every((match, i) => i === 0 || (matches[i - 1] as Match).before < match.before)) return matches;
  const ranks = new Map(matches.toSorted((a, b) => a.before - b.before).map((match, i) => [match, i + 1]));
  // A Fenwick tree of the best chain that ends at or below each rank.
  const best: (Chain | undefined)[] = [];
  const bestUpTo = (rank: number): Chain | undefined => {
    let found: Chain | undefined;
    for (let i = rank; i > 0; i -= i & -i) if ((best[i]?.size ?? 0) > (found?.size ?? 0)) found = best[i];
    return found;
  };
  for (const match of matches) {
    const rank = ranks.get(match) as number;
    const previous = bestUpTo(rank - 1);
    const chain = { match, previous, size: (previous?.size ?? 0) + match.size };
    for (let i = rank; i <= matches.length; i += i & -i)
      if (chain.size > (best[i]?.size ?? 0)) best[i] = chain;
  }
  const kept: Match[] = [];
  for (let chain = bestUpTo(matches.length); chain; chain = chain.previous) kept.push(chain.match);
  return kept.reverse();
}
