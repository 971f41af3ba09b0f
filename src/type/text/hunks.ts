import type { Placed } from "../btree/btree.js";
import { compareTrees, type Match } from "../btree/compare.js";
import { increasingSubsequence } from "../sequence/increasing-subsequence.js";
import { type Rope, type Run, sliceRope } from "./rope.js";
import { RunIndex } from "./run-index.js";

/** The code units from `from` up to `to` in the old rope gave way to `inserted`. */
export interface Hunk {
  readonly from: number;
  readonly to: number;
  readonly inserted: readonly Run[];
}

/** The difference by identity, in order. A code unit that changed its place is deleted and inserted. */
export function diffRopes(before: Rope, after: Rope): Hunk[] {
  const { shared: matches, before: olds, after: news } = compareTrees(before, after);
  // Most runs of a changed leaf are as they were, at its two ends. Those need no index.
  let head = 0;
  while (isSameRun(olds[head], news[head]))
    addMatch(matches, olds[head] as Placed<Run>, news[head++] as Placed<Run>);
  let tail = 0;
  while (
    head + tail < Math.min(olds.length, news.length) &&
    isSameRun(olds.at(-1 - tail), news.at(-1 - tail))
  )
    tail++;
  for (let i = -tail; i < 0; i++) addMatch(matches, olds.at(i) as Placed<Run>, news.at(i) as Placed<Run>);

  const index = new RunIndex(olds.slice(head, olds.length - tail));
  for (let { row, at } of news.slice(head, news.length - tail)) {
    for (const { run, found } of index.split(row)) {
      if (found !== undefined) matches.push({ before: found, after: at, size: run[2].length });
      at += run[2].length;
    }
  }
  matches.sort((a, b) => a.after - b.after);
  // Nearly always all matches keep their order. But two versions can order the same concurrent insertions
  // differently, and one may then be restored over the other.
  const kept = increasingSubsequence(matches, ({ size }) => size);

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

function isSameRun(a: Placed<Run> | undefined, b: Placed<Run> | undefined): boolean {
  if (!a || !b) return false;
  return a.row[0] === b.row[0] && a.row[1] === b.row[1] && a.row[2].length === b.row[2].length;
}

/** Joins it to the last match where it follows that on both sides. */
function addMatch(matches: Match[], old: Placed<Run>, next: Placed<Run>): void {
  const last = matches.at(-1);
  const { length } = old.row[2];
  if (last && last.before + last.size === old.at && last.after + last.size === next.at) {
    matches[matches.length - 1] = { before: last.before, after: last.after, size: last.size + length };
  } else matches.push({ before: old.at, after: next.at, size: length });
}
