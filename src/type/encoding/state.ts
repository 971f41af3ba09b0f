import { damaged, type MrdtError } from "../../errors.js";

/** A link to a chunk, which holds a large part of a state. Cells and tables make and follow them. */
export abstract class ChunkRef {
  declare protected readonly isOpaque: true;
  /** @internal */
  abstract readonly id: string;
}

/** What a type stores: JSON, in which a large part may be a link to a chunk of its own. Never mutated. */
export type State = null | boolean | number | string | ChunkRef | readonly State[] | StateObject;

export interface StateObject {
  readonly [key: string]: State;
}

/** A state larger than this, in characters of JSON, moves out of its parent's chunk. */
export const MAX_INLINE = 1024;

export function isArray(state: State | undefined): state is readonly State[] {
  return Array.isArray(state);
}

export function isObject(state: State | undefined): state is StateObject {
  return typeof state === "object" && state !== null && !Array.isArray(state) && !(state instanceof ChunkRef);
}

/** Own keys only, so that `constructor` and `__proto__` are keys like any other. */
export function own<T>(object: { readonly [key: string]: T }, key: string): T | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Keys that start with one `$` are the format's, so a user's key that starts with `$` gets another. */
export function escapeKey(key: string): string {
  return key.startsWith("$") ? `$${key}` : key;
}

export function unescapeKey(key: string): string {
  return key.startsWith("$") ? key.slice(1) : key;
}

/** Loads nothing: links are compared by id. The order of an object's keys does not count. */
export function sameState(a: State | undefined, b: State | undefined): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object") return false;
  if (isArray(a)) {
    if (!isArray(b) || a.length !== b.length) return false;
    for (let i = 0; i < a.length; i++) if (a[i] !== b[i] && !sameState(a[i], b[i])) return false;
    return true;
  }
  if (a instanceof ChunkRef) return b instanceof ChunkRef && a.id === b.id;
  if (!isObject(a) || !isObject(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => sameState(a[key], own(b, key)));
}

/** Whether arrays and objects nest more than `depth` deep within `state`. It goes no further than that. */
export function nestsDeeper(state: State, depth: number): boolean {
  if (typeof state !== "object" || state === null || state instanceof ChunkRef) return false;
  if (depth < 0) return true;
  for (const part of isArray(state) ? state : Object.values(state))
    if (typeof part === "object" && nestsDeeper(part, depth - 1)) return true;
  return false;
}

export function sortKeys(state: State): State {
  if (isArray(state)) return state.map(sortKeys);
  if (!isObject(state)) return state;
  const keys = Object.keys(state).sort();
  return Object.fromEntries(keys.map((key) => [key, sortKeys(state[key] as State)]));
}

/** For a stored state that its type could not have written. */
export function malformed(what: string): MrdtError {
  return damaged(`a stored ${what} is malformed`);
}
