import { createRequire } from "node:module";
import { isArray, isObject, type State } from "../../src/type/encoding/state.js";
import { increasingSubsequence } from "../../src/type/sequence/increasing-subsequence.js";
import { differInId, type Pair, pairAlike, type Unmatched } from "./similarity.js";

/*
 * Works out which items of a plain array are the old ones, changed or moved. The merge of `array()` rests on
 * this and on similarity.ts, so both are part of the format.
 */

const require = createRequire(import.meta.url);

/** Myers' diff takes the square of this at worst. A bound on time would give each machine its own answer. */
const MAX_EDITS = 1000;

/** For each item of `after`, its index in `before`, or `undefined` if it is new. Items are JSON. */
export function align(before: readonly State[], after: readonly State[]): (number | undefined)[] {
  const [start, end] = commonEnds(before, after);
  const [olds, news] = [before.slice(start, before.length - end), after.slice(start, after.length - end)];

  const origins = after.map((_, i) =>
    i < start ? i : i >= after.length - end ? i + before.length - after.length : undefined,
  );
  if (olds.length > 0 && news.length > 0)
    for (const pair of pairUp(olds, news, before)) origins[start + pair.after] = start + pair.before;
  return origins;
}

/** How many items at the start, and how many more at the end, are the very same. */
export function commonEnds<T>(before: readonly T[], after: readonly T[]): [start: number, end: number] {
  const limit = Math.min(before.length, after.length);
  let [start, end] = [0, 0];
  while (start < limit && before[start] === after[start]) start++;
  while (start + end < limit && before.at(-1 - end) === after.at(-1 - end)) end++;
  return [start, end];
}

function pairUp(olds: readonly State[], news: readonly State[], context: readonly State[]): Pair[] {
  // One item changed in place, which may be large: it need not be read.
  if (olds.length === 1 && news.length === 1 && !differInId(olds[0], news[0]))
    return [{ before: 0, after: 0 }];

  const codes = new Map<string, number>();
  const encode = (item: State): number => {
    const text = JSON.stringify(item);
    if (!codes.has(text)) codes.set(text, codes.size);
    return codes.get(text) as number;
  };
  const [a, b] = [olds.map(encode), news.map(encode)];
  const anchors = commonItems(a, b);
  const pairs = [...anchors];
  const [paired, taken] = [
    new Set(pairs.map(({ before }) => before)),
    new Set(pairs.map(({ after }) => after)),
  ];
  const openGaps = (): Unmatched[] =>
    gapsBetween(increasingSubsequence(pairs.toSorted((x, y) => x.after - y.after)), a.length, b.length).map(
      (gap) => ({
        olds: gap.olds.filter((i) => !paired.has(i)),
        news: gap.news.filter((i) => !taken.has(i)),
      }),
    );
  const add = (found: readonly Pair[]): void => {
    for (const pair of found) {
      pairs.push(pair);
      paired.add(pair.before);
      taken.add(pair.after);
    }
  };

  // Equal items that moved. Among scalars that repeat, such as the cells of a board, that would be chance.
  const gaps = gapsBetween(anchors, a.length, b.length);
  const [onceInA, onceInB] = [singles(a), singles(b)];
  const canMove = (i: number): boolean =>
    kindOf(olds[i]) !== "scalar" || (onceInA.has(a[i]) && onceInB.has(a[i]));
  add(
    equalItems(
      a,
      b,
      gaps.flatMap((gap) => gap.olds).filter(canMove),
      gaps.flatMap((gap) => gap.news),
    ),
  );
  add(pairAlike(olds, news, openGaps(), context));

  // What is left was replaced where it stood.
  for (const gap of openGaps()) {
    const facing = gap.news
      .slice(0, gap.olds.length)
      .map((after, i) => ({ before: gap.olds[i] as number, after }));
    const isEven = gap.olds.length === gap.news.length;
    add(
      facing.filter(({ before, after }) => {
        const [old, next] = [olds[before], news[after]];
        return !differInId(old, next) && (isEven || kindOf(old) === kindOf(next));
      }),
    );
  }
  return pairs;
}

function kindOf(item: State | undefined): string {
  return isArray(item) ? "array" : isObject(item) ? "object" : "scalar";
}

function singles(codes: readonly number[]): Set<number | undefined> {
  const [seen, once] = [new Set<number>(), new Set<number>()];
  for (const code of codes) {
    if (seen.has(code)) once.delete(code);
    else once.add(code);
    seen.add(code);
  }
  return once;
}

function gapsBetween(pairs: readonly Pair[], oldLength: number, newLength: number): Unmatched[] {
  const between = (low: number, high: number): number[] =>
    Array.from({ length: high - low - 1 }, (_, i) => low + 1 + i);
  const gaps: Unmatched[] = [];
  let last = { before: -1, after: -1 };
  for (const pair of [...pairs, { before: oldLength, after: newLength }]) {
    if (pair.before > last.before + 1 || pair.after > last.after + 1)
      gaps.push({ olds: between(last.before, pair.before), news: between(last.after, pair.after) });
    last = pair;
  }
  return gaps;
}

/** The items that a short edit script leaves alone. One that only substitutes is preferred. */
function commonItems(a: number[], b: number[]): readonly Pair[] {
  const kept = shortestScript(a, b) ?? increasingSubsequence(equalItems(a, b, [...a.keys()], [...b.keys()]));
  if (a.length !== b.length) return kept;
  const inPlace = a.flatMap((code, i) => (code === b[i] ? [{ before: i, after: i }] : []));
  const edits = gapsBetween(kept, a.length, b.length).reduce(
    (sum, { olds, news }) => sum + Math.max(olds.length, news.length),
    0,
  );
  return a.length - inPlace.length <= edits ? inPlace : kept;
}

function shortestScript(a: number[], b: number[]): Pair[] | undefined {
  // Loaded here, so that programs which never diff an array do not wait for it.
  const { diffArrays } = require("diff") as typeof import("diff");
  const script = diffArrays(a, b, { maxEditLength: MAX_EDITS });
  if (!script) return undefined;
  const pairs: Pair[] = [];
  let [before, after] = [0, 0];
  for (const { added, removed, count } of script) {
    if (added) after += count;
    else if (removed) before += count;
    else for (let i = 0; i < count; i++) pairs.push({ before: before++, after: after++ });
  }
  return pairs;
}

/** Among these indexes, pairs each item's first occurrences, its second ones, and so on. */
function equalItems(
  a: readonly number[],
  b: readonly number[],
  olds: readonly number[],
  news: readonly number[],
): Pair[] {
  const waiting = new Map<number | undefined, number[]>();
  for (const i of olds.toReversed()) {
    if (!waiting.get(a[i])?.push(i)) waiting.set(a[i], [i]);
  }
  return news.flatMap((after) => {
    const before = waiting.get(b[after])?.pop();
    return before === undefined ? [] : [{ before, after }];
  });
}
