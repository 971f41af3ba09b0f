import { invalidArgument, MrdtError, type Path, type PathKey } from "../errors.js";
import type { Part } from "./contract.js";
import { isPlainObject } from "./encoding/plain.js";
import { own } from "./encoding/state.js";

/** Where a path ends: at a part that has a type, or inside its plain data. */
export interface ResolvedPath {
  /** The parts on the way, from the root. */
  readonly parts: readonly Part[];
  /** The last of them. */
  readonly part: Part;
  /** What the path leads to within that part's view, if it goes on. */
  readonly inside?: { readonly value: unknown };
}

/** Of tuples within a key. */
const MAX_KEY_DEPTH = 16;

/** Whether this can be a step of a path: a string, a finite number, or an array of these. */
export function isPathKey(key: unknown): key is PathKey {
  return isKeyAt(key, 0);
}

function isKeyAt(key: unknown, depth: number): boolean {
  if (!Array.isArray(key)) return typeof key === "string" || Number.isFinite(key);
  if (depth >= MAX_KEY_DEPTH) return false;
  for (const part of key) if (!isKeyAt(part, depth + 1)) return false;
  return true;
}

/** A copy, which the caller cannot change any more. */
export function checkPath(path: unknown): Path {
  if (Array.isArray(path) && Array.from(path).every((key) => isPathKey(key))) return structuredClone(path);
  throw invalidArgument(
    'a path as an array of strings, numbers and tuples, such as ["stock", "apples"]',
    path,
  );
}

/**
 * Loads only what is on the way. Given where the path led in another version, it follows the same
 * elements of lists, wherever they stand in this one.
 */
export function resolvePath(root: Part, path: Path, like?: ResolvedPath): ResolvedPath | undefined {
  const parts = [root];
  let part = root;
  for (const [i, key] of path.entries()) {
    if (!part.type.child) {
      const inside = plainAt(viewOf(part), path.slice(i));
      return inside && { parts, part, inside };
    }
    const id = like?.parts[i + 1]?.id;
    let next: Part | undefined;
    try {
      next = id === undefined ? part.type.child(part.state, key) : elementNear(part, key, id);
    } catch (error) {
      throw error instanceof MrdtError
        ? path.slice(0, i).reduceRight((inner, step) => inner.under(step), error)
        : error;
    }
    if (!next) return undefined;
    part = next;
    parts.push(part);
  }
  return { parts, part };
}

export function viewOf<V>({ type, state }: Part<V>): V {
  return type.read(state);
}

export function valueAt({ part, inside }: ResolvedPath): unknown {
  return inside ? inside.value : viewOf(part);
}

/** Searches outwards from the index that the element has elsewhere, since few edits shift it far. */
function elementNear({ type, state }: Part, index: PathKey, id: string): Part | undefined {
  if (typeof index !== "number") return undefined;
  for (let distance = 0; ; distance++) {
    const [left, right] = [index - distance, index + distance].map((at) => type.child?.(state, at));
    if (left?.id === id) return left;
    if (right?.id === id) return right;
    if (distance >= index && !right) return undefined;
  }
}

function plainAt(root: unknown, path: Path): ResolvedPath["inside"] {
  let value = root;
  for (const key of path) {
    if (!(Array.isArray(value) || isPlainObject(value)) || typeof key === "object") return undefined;
    if (!Object.prototype.propertyIsEnumerable.call(value, key)) return undefined;
    value = own(value as Record<string, unknown>, String(key));
  }
  return { value };
}
