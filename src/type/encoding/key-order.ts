import { isArray, type State, type StateObject } from "./state.js";

/**
 * The order of keys, on encoded plain data: null, booleans, numbers, bigints, strings, arrays, then the rest.
 * Strings go by UTF-16 code unit, never by locale. An array comes before the longer ones that start with it.
 */
export function compareKeys(a: State, b: State): number {
  if (typeof a === "string" && typeof b === "string") return a < b ? -1 : a === b ? 0 : 1;
  if (typeof a === "number" && typeof b === "number") return a - b;
  if (isArray(a) && isArray(b)) return compareArrays(a, b);
  const [[rankA, x], [rankB, y]] = [rank(a), rank(b)];
  if (rankA !== rankB) return rankA - rankB;
  return typeof x === "object" && typeof y === "object" ? compareArrays(x, y) : compare(x, y);
}

function compareArrays(a: readonly State[], b: readonly State[]): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareKeys(a[i] as State, b[i] as State);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function compare<T>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

function rank(key: State): [number, number | bigint | string | readonly State[]] {
  if (key === null) return [0, 0];
  if (typeof key === "boolean") return [1, Number(key)];
  if (typeof key === "number") return [2, key];
  if (typeof key === "string") return [5, key];
  if (isArray(key)) return [6, key];
  const { $number, $bigint } = key as StateObject;
  if (typeof $number === "string") return $number === "NaN" ? [3, 0] : [2, Number($number)];
  if (typeof $bigint === "string" && /^-?\d+$/.test($bigint)) return [4, BigInt($bigint)];
  return [7, Object.entries(key).sort(([a], [b]) => compare(a, b))];
}
