import { types } from "node:util";
import { isKey } from "../mergeables/map/value.js";
import type { PathKey } from "../src/errors.js";
import { Failure, UsageError } from "./options.js";

/** A bare name, which may also spell a number, or the JSON between brackets. */
export type Segment = { readonly name: string } | { readonly key: PathKey };

/** Reads `stock.apples.count`, `stock/apples/count`, `jobs[0]` and `stock["a.b"]`. */
export function parsePath(path: string): Segment[] {
  const segments: Segment[] = [];
  let rest = path.replace(/^[./]/, "");
  while (rest !== "") {
    const name = /^[^./[]+/.exec(rest)?.[0];
    const [segment, length] = name ? [{ name }, name.length] : bracketed(rest, path);
    segments.push(segment);
    rest = rest.slice(length).replace(/^[./]/, "");
  }
  return segments;
}

function bracketed(text: string, path: string): [Segment, number] {
  // A key may itself hold brackets, so the segment ends at the first one that completes a JSON value.
  for (let end = text.indexOf("]"); text.startsWith("[") && end > 0; end = text.indexOf("]", end + 1)) {
    try {
      const key: unknown = JSON.parse(text.slice(1, end));
      if (isKey(key)) return [{ key }, end + 1];
    } catch {}
  }
  throw new UsageError(
    `Cannot read the path ${JSON.stringify(path)}. Write it as stock.apples or stock["a.b"].`,
  );
}

/** The part of a value at a path. It loads only what lies on the way. */
export function valueAt(root: unknown, path: string): unknown {
  let value = root;
  for (const segment of parsePath(path)) {
    const keys = keysOf(segment);
    const found = keys.map((key) => partOf(value, key)).find((part) => part !== undefined);
    if (!found)
      throw new Failure(`Nothing is at ${JSON.stringify(path)}: there is no ${JSON.stringify(keys[0])}.`);
    [value] = found;
  }
  return value;
}

/** The keys that a segment may mean, the likeliest first. */
export function keysOf(segment: Segment): PathKey[] {
  if ("key" in segment) return [segment.key];
  const { name } = segment;
  return Number.isFinite(Number(name)) && String(Number(name)) === name ? [name, Number(name)] : [name];
}

function partOf(value: unknown, key: unknown): [unknown] | undefined {
  if (typeof value !== "object" || value === null || types.isDate(value)) return undefined;
  const map = value as Map<unknown, unknown>;
  if (typeof map.get === "function" && typeof map.has === "function")
    return map.has(key) ? [map.get(key)] : undefined;
  if (Symbol.iterator in value) {
    let index = 0;
    if (typeof key === "number")
      for (const item of value as Iterable<unknown>) if (index++ === key) return [item];
    return undefined;
  }
  return Object.hasOwn(value, String(key)) ? [(value as Record<string, unknown>)[String(key)]] : undefined;
}
