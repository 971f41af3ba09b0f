import { increasingSubsequence } from "../../src/type/sequence/increasing-subsequence.js";
import type { Member } from "./node.js";

/** Closer than this, neighbours make room. It keeps clear of the limits of floating point. */
const MIN_STEP = 2 ** -16;

/** JavaScript puts such keys first and in numeric order, whatever is stored. */
function isIndex(key: string): boolean {
  return /^(0|[1-9]\d*)$/.test(key) && Number(key) < 2 ** 32 - 1;
}

/** A number for each key that sorts them as given. As many as can keep the one that they have in `members`. */
export function orderKeys(allKeys: readonly string[], members: readonly Member[]): Map<string, number> {
  const keys = allKeys.filter((key) => !isIndex(key));
  const ranks = new Map(members.map(([key], rank) => [key, rank]));
  const known = keys.flatMap((key, after) =>
    ranks.has(key) ? [{ before: ranks.get(key) as number, after }] : [],
  );

  const orders = new Map(allKeys.map((key) => [key, 0]));
  let [next, low]: [number, number | undefined] = [0, undefined];
  const fill = (until: number, start: number, step: number): void => {
    for (let i = 1; next < until; i++) orders.set(keys[next++] as string, start + i * step);
  };
  for (const { before, after } of increasingSubsequence(known)) {
    const [high, count] = [(members[before] as Member)[3], after - next];
    const start = low ?? high - count - 1;
    const step = (high - start) / (count + 1);
    if (count > 0 && step < MIN_STEP) continue;
    fill(after, start, step);
    orders.set(keys[next++] as string, high);
    low = high;
  }
  fill(keys.length, Math.floor(low ?? 0), 1);
  return orders;
}
