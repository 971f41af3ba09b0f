import { isCount, type Shape } from "./node.js";
import { clockOf, currentClock, isStamp, newStamp, type Stamp } from "./stamp.js";
import type { Tree } from "./tree.js";

/** Code units with consecutive ids. The id of `text[i]` is `(stamp, offset + i)`. */
export type Run = readonly [stamp: Stamp, offset: number, text: string];

/** Text in which every code unit has an identity. Nothing is kept of deleted ones. */
export type Rope = Tree<Run>;

export const RUNS: Shape<Run> = {
  name: "text",
  key: (run) => [run[0], run[1]],
  size: (run) => run[2].length,
  isRow: ([stamp, offset, text]) =>
    isStamp(stamp) && isCount(offset) && typeof text === "string" && text !== "",
};

/** Runs are cut where the offset is a multiple of this, so that cuts do not depend on the order of edits. */
const RUN_LENGTH = 512;

export function isLowSurrogate(text: string, index: number): boolean {
  return (text.charCodeAt(index) & 0xfc00) === 0xdc00;
}

export function cutRun(run: Run, from: number, to: number): Run {
  return from <= 0 && to >= run[2].length
    ? run
    : [run[0], run[1] + Math.max(from, 0), run[2].slice(Math.max(from, 0), to)];
}

export function sliceRope(rope: Rope, from: number, to: number): Run[] {
  const runs: Run[] = [];
  if (from >= to) return runs;
  for (const { row, at } of rope.rows(from)) {
    runs.push(cutRun(row, from - at, to - at));
    if (at + row[2].length >= to) break;
  }
  return runs;
}

/** Replaces the code units from `from` up to `to` with runs that have their ids already. */
export function replaceRuns(rope: Rope, from: number, to: number, runs: readonly Run[]): Rope {
  return spliceWith(rope, from, to, () => runs);
}

/** Replaces the code units from `from` up to `to` with new ones. */
export function replaceText(rope: Rope, from: number, to: number, text: string): Rope {
  return spliceWith(rope, from, to, (left, right) => (text === "" ? [] : [identify(text, left, right)]));
}

function spliceWith(
  rope: Rope,
  from: number,
  to: number,
  between: (left: Run | undefined, right: Run | undefined) => readonly Run[],
): Rope {
  const [first, last] = [rope.rowAt(from - 1), rope.rowAt(to)];
  const left = first && cutRun(first.row, 0, from - first.at);
  const right = last && cutRun(last.row, to - last.at, Infinity);
  const runs = normalize([left, ...between(left, right), right].filter((run) => run !== undefined));
  return rope.splice(first?.at ?? 0, to + (right?.[2].length ?? 0), runs);
}

/** New text gets ids greater than both neighbours'. Typing on at the end of a run extends it. */
function identify(text: string, left: Run | undefined, right: Run | undefined): Run {
  const { unused } = currentClock();
  const continues =
    left && unused.get(left[0]) === left[1] + left[2].length && (!right || right[0] < left[0]);
  const stamp = continues
    ? left[0]
    : newStamp(Math.max(left ? clockOf(left[0]) : 0, right ? clockOf(right[0]) : 0));
  const offset = continues ? left[1] + left[2].length : 0;
  unused.set(stamp, offset + text.length);
  return [stamp, offset, text];
}

/** The one way to write these code units as runs: joined where ids are consecutive, then cut. */
function normalize(runs: readonly Run[]): Run[] {
  const joined: Run[] = [];
  for (const run of runs) {
    const last = joined.at(-1);
    if (last?.[0] === run[0] && last[1] + last[2].length === run[1]) {
      joined[joined.length - 1] = [last[0], last[1], last[2] + run[2]];
    } else joined.push(run);
  }
  const result: Run[] = [];
  for (const run of joined) {
    for (let from = 0; from < run[2].length; ) {
      let to = from + RUN_LENGTH - ((run[1] + from) % RUN_LENGTH);
      if (isLowSurrogate(run[2], to)) to++;
      result.push(cutRun(run, from, to));
      from = to;
    }
  }
  return result;
}
