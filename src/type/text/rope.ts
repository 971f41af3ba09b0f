import type { BTree } from "../btree/btree.js";
import { isCount, type RowCodec } from "../btree/node.js";
import { isStamp, type Stamp } from "../stamp.js";
import { checkRunIds } from "./verify.js";

/** Code units with consecutive ids. The id of `text[i]` is `(stamp, offset + i)`. */
export type Run = readonly [stamp: Stamp, offset: number, text: string];

/** Text in which every code unit has an identity. Nothing is kept of deleted ones. */
export type Rope = BTree<Run>;

export const RUNS: RowCodec<Run> = {
  name: "text",
  // Text is often committed key by key, and each commit encodes and hashes a whole leaf.
  grain: 1024,
  key: (run) => [run[0], run[1]],
  size: (run) => run[2].length,
  isRow: ([stamp, offset, text]) =>
    isStamp(stamp) && isCount(offset) && typeof text === "string" && text !== "",
  checkIds: checkRunIds,
  isCopiedWhole: true,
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

/** A stretch of a rope that is being replaced, and the runs on either side of it, which are rewritten with it. */
export interface Gap {
  readonly rope: Rope;
  /** Where the run that `left` was cut from starts, and where the one that `right` was cut from ends. */
  readonly start: number;
  readonly end: number;
  readonly left: Run | undefined;
  readonly right: Run | undefined;
}

export function openGap(rope: Rope, from: number, to: number): Gap {
  const first = rope.rowAt(from - 1);
  const last = first && to < first.at + first.row[2].length ? first : rope.rowAt(to);
  return {
    rope,
    start: first?.at ?? 0,
    end: last ? last.at + last.row[2].length : to,
    left: first && cutRun(first.row, 0, from - first.at),
    right: last && cutRun(last.row, to - last.at, last.row[2].length),
  };
}

export function fillGap({ rope, start, end, left, right }: Gap, runs: readonly Run[]): Rope {
  const rows: Run[] = [];
  if (left) append(rows, left);
  for (const run of runs) append(rows, run);
  if (right) append(rows, right);
  // A merge cuts by ids, and so through a surrogate pair if a peer has given one id to different code units.
  for (const [i, run] of rows.entries())
    if (!run[2].isWellFormed()) rows[i] = [run[0], run[1], run[2].toWellFormed()];
  return rope.splice(start, end, rows);
}

/** Replaces the code units from `from` up to `to` with runs that have their ids already. */
export function replaceRuns(rope: Rope, from: number, to: number, runs: readonly Run[]): Rope {
  return fillGap(openGap(rope, from, to), runs);
}

/** Keeps to the one way to write code units as runs: joined where ids are consecutive, then cut. */
function append(rows: Run[], added: Run): void {
  let run = added;
  const last = rows[rows.length - 1];
  if (last?.[0] === run[0] && last[1] + last[2].length === run[1]) {
    rows.pop();
    run = [last[0], last[1], last[2] + run[2]];
  }
  const { length } = run[2];
  for (let from = 0; from < length; ) {
    let to = from + RUN_LENGTH - ((run[1] + from) % RUN_LENGTH);
    if (to < length && isLowSurrogate(run[2], to)) to++;
    rows.push(cutRun(run, from, to));
    from = to;
  }
}
