import { compareKeys } from "../../src/type/encoding/key-order.js";
import { isArray, isObject, type State } from "../../src/type/encoding/state.js";
import type { Stamp } from "../../src/type/stamp.js";
import type { Within } from "./relations.js";

/** One element of a relation. An order is a list of these, never its pairs; a tree's is in preorder. */
export interface Item {
  readonly element: State;
  /** Equal for equal elements. */
  readonly key: string;
  /** Of the edit that added the item, if the relation is counted, and otherwise empty. */
  readonly stamp: Stamp;
  /** Tells apart the items with one key and stamp. */
  readonly copy: number;
  /** What a merge knows the item by. */
  readonly id: string;
  /** In a tree or forest: the number of ancestors. */
  readonly depth: number;
  /** In a tree: the index of the label under which the parent holds it. */
  readonly label: number;
  /** Of an entry: its value, as a view when fresh from the user, and as a state once written. */
  readonly value?: unknown;
}

/** The items of each relation, by its name. */
export type Abstraction = ReadonlyMap<string, readonly Item[]>;

/** Base, ours and theirs. */
export type Three<T> = readonly [T, T, T];

export type Comparator = (a: Item, b: Item) => number;

export function keyOf(element: State): string {
  if (isArray(element)) return `[${element.map(keyOf).join()}]`;
  if (!isObject(element)) return JSON.stringify(element);
  const names = Object.keys(element).sort();
  return `{${names.map((name) => `${JSON.stringify(name)}:${keyOf(element[name] as State)}`).join()}}`;
}

export function makeItem(element: State, parts: Partial<Omit<Item, "element" | "id">> = {}): Item {
  const { key = keyOf(element), stamp = "", copy = 0, depth = 0, label = 0, value } = parts;
  return { element, key, stamp, copy, id: `${stamp} ${copy} ${key}`, depth, label, value };
}

export const byElement: Comparator = (a, b) =>
  compareKeys(a.element, b.element) || compareKeys(a.stamp, b.stamp) || a.copy - b.copy;

export const byAge: Comparator = (a, b) => compareKeys(a.stamp, b.stamp) || byElement(a, b);

/** Tells whether an element is within the relations that confine it, as `others` has them. */
export function confinement(within: Within | undefined, others: Abstraction): (item: Item) => boolean {
  if (within === undefined) return () => true;
  const keysOf = (name: string): Set<string> => new Set(others.get(name)?.map(({ key }) => key));
  if (typeof within === "string") {
    const keys = keysOf(within);
    return ({ key }) => keys.has(key);
  }
  const places = within.map((name) => (name === null ? undefined : keysOf(name)));
  return ({ element }) =>
    isArray(element) &&
    element.length === places.length &&
    places.every((keys, i) => !keys || keys.has(keyOf(element[i] as State)));
}

/** Adds `item` to the list under `key`. */
export function append<K, T>(lists: Map<K, T[]>, key: K, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** Names an entry in the path of an error. */
export function pathKeyOf({ element, key }: Item): string | number {
  return typeof element === "string" || typeof element === "number" ? element : key;
}
