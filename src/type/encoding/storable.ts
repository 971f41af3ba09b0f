import { describeValue, MrdtError } from "../../errors.js";
import { LINK_KEY } from "./chunk.js";
import { checkStringKeys, isPlainObject } from "./plain.js";
import { ChunkRef, isArray, isObject, type State } from "./state.js";

/** Room for plain data inside a state, and far below the depth at which a chunk is refused. Also ends a cycle. */
const MAX_DEPTH = 512;

/** It has no path: the fault is in the type's code, which `guard` goes on to name. */
export function unstorable(expected: string, found: unknown): MrdtError {
  return new MrdtError("INVALID_VALUE", `Expected ${expected}, but got ${describeValue(found)}.`);
}

/** Leaves links unread. What is frozen is taken to be so throughout. */
export function freezeState<S extends State>(state: S): S {
  if ((isArray(state) || isObject(state)) && !Object.isFrozen(state))
    for (const part of Object.values(Object.freeze(state))) freezeState(part);
  return state;
}

/**
 * What a user's code returned, as a frozen state that loads as it was stored. Links are left unread: their chunks
 * were checked when they were made.
 *
 * A merge must give the same bytes in every program, in whatever order each builds its objects. So given `sides`,
 * an object takes the order of one there that has the same keys, as plain data should, and is otherwise sorted.
 */
export function storable(result: unknown, sides?: readonly State[], mayLink = true): State {
  const orders = new Map<string, string[]>();
  const learn = (state: State): void => {
    if (isObject(state)) orders.set(JSON.stringify(Object.keys(state).sort()), Object.keys(state));
    if (isObject(state) || isArray(state)) Object.values(state).forEach(learn);
  };
  sides?.forEach(learn);

  const copy = (value: unknown, depth: number): State => {
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (Number.isFinite(value)) return (value as number) + 0; // Turns -0, which JSON lacks, into 0.
    if (value instanceof ChunkRef) {
      if (mayLink) return value;
      throw unstorable("a state with no large cell or table in it", result);
    }
    if (depth >= MAX_DEPTH) throw unstorable(`a state that nests at most ${MAX_DEPTH} deep`, result);
    if (Array.isArray(value)) {
      if (Object.keys(value).length !== value.length)
        throw unstorable("an array without holes or extra properties", value);
      return Object.freeze(Array.from(value, (item) => copy(item, depth + 1)));
    }
    if (value instanceof Promise) value.catch(() => {});
    if (!isPlainObject(value))
      throw unstorable("a state, which is JSON with other data put in cells by writeCell", value);
    checkStringKeys(value);
    if (LINK_KEY in value) throw unstorable(`a state with no key "${LINK_KEY}"`, value);
    let keys = Object.keys(value);
    if (sides) keys = orders.get(JSON.stringify(keys.sort())) ?? keys;
    return Object.freeze(Object.fromEntries(keys.map((key) => [key, copy(value[key], depth + 1)])));
  };
  return copy(result, 0);
}
