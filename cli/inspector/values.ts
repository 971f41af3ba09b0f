import { inspect } from "node:util";
import type { Store } from "mrdt";
import { CanvasValue } from "../../mergeables/canvas/value.js";
import { ClaimValue } from "../../mergeables/scalars/claim.js";
import { TextValue } from "../../mergeables/text.js";
import { formatPath } from "../../src/errors.js";
import { rootsOf } from "../../src/query/diff.js";
import { isPathKey, resolvePath, valueAt } from "../../src/type/path.js";
import { Failure } from "../failure.js";
import { type Items, itemsOf } from "./items.js";
import type { Answer, Entry, Key, Path, Question, Shown } from "./protocol.js";

/** The parts on a page, then those in the preview of each part, and so on. */
const PARTS = [50, 6, 4, 0];
/** The same, in characters. */
const CHARACTERS = [10_000, 300, 80, 40];
export const TEXT_PAGE = CHARACTERS[0] as number;
const LABEL_LENGTH = 200;

interface Found {
  readonly value: unknown;
  /** Inside plain data there is none. */
  readonly type: string | undefined;
}

export function showValue(
  store: Store<unknown>,
  { at, path, offset, seek }: Question<"value">,
): Answer<"value"> {
  const { type, value } = mustFind(store, at, path);
  const parts = seek === undefined ? undefined : itemsOf(value);
  const start = parts?.seek?.(keyFrom(seek as string, parts)) ?? offset;
  return { type, value: show(value, 0, start) };
}

export function pictureOf(store: Store<unknown>, { at, path }: Question<"picture">): Uint8Array {
  const { value } = mustFind(store, at, path);
  if (value instanceof CanvasValue) return value.toPNG();
  throw new Failure(`There is no canvas at ${formatPath(path)}.`);
}

/** As `find`, for what the user has asked for. */
export function mustFind(store: Store<unknown>, at: string, path: Path): Found {
  const found = find(store, at, path);
  if (!found) throw new Failure(`Nothing is at ${formatPath(path)} in this commit.`);
  return found;
}

/**
 * Unlike `store.at`, this reads by the commit's own type, which may be newer than the store's was at opening.
 * And its paths also lead into the items of sets and queues, by position.
 */
export function find(store: Store<unknown>, at: string, path: Path): Found | undefined {
  const [root] = rootsOf(store.repo, store.resolve(at).commit);
  for (let length = path.length; ; length--) {
    const resolved = resolvePath(root, path.slice(0, length));
    if (!resolved) continue;
    let found: Found = {
      value: valueAt(resolved),
      type: resolved.inside ? undefined : resolved.part.type.description.kind,
    };
    for (const key of path.slice(length)) {
      const part = itemsOf(found.value)?.get(key);
      if (!part) return undefined;
      found = { value: part.value, type: undefined };
    }
    return found;
  }
}

/** A page of a value. Each `level` further down shows less, and loads less. */
export function show(value: unknown, level: number, start = 0): Shown {
  if (value instanceof ClaimValue) return show(value.value, level, start);
  if (value instanceof CanvasValue) return { form: "canvas", width: value.width, height: value.height };
  if (typeof value === "string" || value instanceof TextValue) {
    const [limit, size] = [CHARACTERS[level] as number, value.length];
    const offset = within(start, limit, size);
    const text = sliceWhole(value, offset, offset + limit);
    return { form: "text", text, isString: typeof value === "string", offset, limit, size };
  }
  const parts = itemsOf(value);
  if (!parts) return { form: "scalar", text: inspect(value, { breakLength: Infinity, compact: true }) };

  const { kind, size } = parts;
  const limit = PARTS[level] as number;
  const offset = within(start, limit, size);
  const entries: Entry[] = [];
  for (const { key, label, depth, value: part } of limit > 0 ? parts.from(offset) : []) {
    entries.push({
      key,
      label: clip(label ?? labelOf(key), LABEL_LENGTH),
      depth,
      value: show(part, level + 1),
    });
    if (entries.length === limit) break;
  }
  return { form: "collection", kind, isSorted: parts.seek !== undefined, entries, offset, limit, size };
}

/** An offset beyond the end gives the last page, since another commit may have less. */
export function within(offset: number, limit: number, size: number): number {
  return offset < size ? offset : Math.max(0, size - limit);
}

/** A slice whose ends give way, so that they split no surrogate pair. */
export function sliceWhole(text: string | TextValue, from: number, to: number): string {
  const cut = (at: number): number =>
    at <= 0 ? 0 : /^[\ud800-\udbff][\udc00-\udfff]/.test(text.slice(at - 1, at + 1)) ? at + 1 : at;
  return text.slice(cut(from), cut(to));
}

export function clip(text: string, length: number): string {
  const start = sliceWhole(text, 0, length);
  return start.length < text.length ? `${start}… (${text.length - start.length} more characters)` : text;
}

function labelOf(key: Key): string {
  return typeof key === "string" && key !== "" ? key : JSON.stringify(key);
}

/** What was typed is a string where the keys are all strings, and otherwise JSON if it can be. */
function keyFrom(typed: string, parts: Items): Key {
  if (parts.seek?.("") === 0 && parts.seek([]) === parts.size) return typed;
  try {
    const key: unknown = JSON.parse(typed);
    return isPathKey(key) ? key : typed;
  } catch {
    return typed;
  }
}
