import type { Store } from "mrdt";
import { hasCode, type Path, type PathKey, quote } from "../src/errors.js";
import { isPathKey } from "../src/type/path.js";
import { Failure, UsageError } from "./failure.js";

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
      if (isPathKey(key)) return [{ key }, end + 1];
    } catch {}
  }
  throw new UsageError(
    `Cannot read the path ${JSON.stringify(path)}. Write it as stock.apples or stock["a.b"].`,
  );
}

/**
 * The keys that a path means in any of `revisions`: `7` may be a string or a
 * number. It loads only what lies on the way. `missing` is the first key that none of them has.
 */
export function resolvePath(
  store: Store<unknown>,
  revisions: readonly string[],
  text: string,
): { path: Path; missing: PathKey | undefined } {
  const isThere = (path: Path): boolean =>
    revisions.some((revision) => {
      try {
        store.at(revision, path);
        return true;
      } catch (error) {
        if (hasCode(error, "OUT_OF_RANGE")) return false;
        throw error;
      }
    });
  const path: PathKey[] = [];
  let missing: PathKey | undefined;
  for (const segment of parsePath(text)) {
    const keys = keysOf(segment);
    const key: PathKey | undefined =
      missing === undefined ? keys.find((key) => isThere([...path, key])) : undefined;
    if (key === undefined) missing ??= keys[0];
    path.push(key ?? (keys.at(-1) as PathKey));
  }
  return { path, missing };
}

/** As `resolvePath`, for a path that must lead somewhere. */
export function mustResolvePath(store: Store<unknown>, revisions: readonly string[], text: string): Path {
  const { path, missing } = resolvePath(store, revisions, text);
  if (missing === undefined) return path;
  throw new Failure(`Nothing is at ${quote(text)}: there is no ${quote(missing)}.`);
}

/** The keys that a segment may mean, the likeliest first. */
export function keysOf(segment: Segment): PathKey[] {
  if ("key" in segment) return [segment.key];
  const { name } = segment;
  return Number.isFinite(Number(name)) && String(Number(name)) === name ? [name, Number(name)] : [name];
}
