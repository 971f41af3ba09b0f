import { malformed } from "../encoding/state.js";
import type { Stamp } from "../stamp.js";

type Run = readonly [stamp: Stamp, offset: number, text: string];

/**
 * Refuses an edit that gives one id to two code units, or changes a code unit and keeps its id, which no diff would
 * show. `before` and `after` are the runs of the leaves that it changed.
 */
export function checkRunIds(before: readonly Run[], after: readonly Run[]): void {
  const same = (a: Run | undefined, b: Run | undefined): boolean =>
    a === b || (a?.[0] === b?.[0] && a?.[1] === b?.[1] && a?.[2] === b?.[2]);
  const most = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < most && same(before[head], after[head])) head++;
  while (head + tail < most && same(before.at(-1 - tail), after.at(-1 - tail))) tail++;

  const byStamp = new Map<Stamp, [Run[], Run[]]>();
  for (let i = head; i < after.length - tail; i++) byStamp.set((after[i] as Run)[0], [[], []]);
  for (const run of before) byStamp.get(run[0])?.[0].push(run);
  for (const run of after) byStamp.get(run[0])?.[1].push(run);
  for (const [olds, news] of byStamp.values()) {
    const [was, is] = [overlapOf(olds), overlapOf(news)];
    if (is > was || (was === 0 && !agree(olds, news))) throw malformed("text");
  }
}

/** Sorts runs of one stamp, and counts the code units whose id an earlier one has. */
function overlapOf(runs: Run[]): number {
  let [overlap, end] = [0, 0];
  for (const [, offset, { length }] of runs.sort((a, b) => a[1] - b[1])) {
    overlap += Math.max(0, Math.min(end, offset + length) - offset);
    end = Math.max(end, offset + length);
  }
  return overlap;
}

/** Whether sorted runs have the same code units under the ids that they share. */
function agree(olds: readonly Run[], news: readonly Run[]): boolean {
  for (let [i, j] = [0, 0]; i < olds.length && j < news.length; ) {
    const [[, a, left], [, b, right]] = [olds[i] as Run, news[j] as Run];
    const [from, to] = [Math.max(a, b), Math.min(a + left.length, b + right.length)];
    if (from < to && left.slice(from - a, to - a) !== right.slice(from - b, to - b)) return false;
    if (a + left.length === to) i++;
    else j++;
  }
  return true;
}
