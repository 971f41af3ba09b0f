import { isArray, type State, type StateObject } from "./state.js";

/**
 * The order of keys, on encoded plain data: null, booleans, numbers, bigints, strings, arrays, then the rest.
 * Strings go by UTF-16 code unit, never by locale. An array comes before the longer ones that start with it.
 */
export function compareKeys(a: State, b: State): number {
  if (typeof a === "string" && typeof b === "string") return compare(a, b);
  if (typeof a === "number" && typeof b === "number") return a - b;
  const [[rankA, x], [rankB, y]] = [rank(a), rank(b)];
  if (rankA !== rankB) return rankA - rankB;
  if (typeof x !== "object" || typeof y !== "object") return compare(x, y);
  for (let i = 0; i < x.length && i < y.length; i++) {
    const order = compareKeys(x[i] as State, y[i] as State);
    if (order !== 0) return order;
  }
  return x.length - y.length;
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
