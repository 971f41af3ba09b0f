// The map on which the libraries are compared.
import assert from "node:assert/strict";
import type { Fixture } from "../benchmark.js";
import type { Entry, Library } from "../libraries/library.js";
import { type LibraryName, loadLibrary } from "./comparison.js";
import { sized } from "./settings.js";

export const KEYS: number = sized(100_000, 500);
/** On each side of a merge. */
export const CHANGES: number = sized(100, 5);

export const keyOf = (index: number): string => `key-${index}`;

export const entriesOf = (size: number): Entry[] => Array.from({ length: size }, (_, i) => [keyOf(i), i]);

/** New values for keys that are spread over the whole map. The two sides share none. */
function changesOf(side: 0 | 1): Entry[] {
  const step = KEYS / CHANGES / 2;
  return Array.from({ length: CHANGES }, (_, i) => [keyOf((2 * i + side) * step), -1 - i]);
}

export const OURS: readonly Entry[] = changesOf(0);
export const THEIRS: readonly Entry[] = changesOf(1);
/** The change of a third replica. */
export const EARLIER: readonly Entry[] = [[keyOf(1), -1]];

export const savedMap = (name: LibraryName): Fixture => ({
  name: `map-${name}`,
  build: async (dir) => (await loadLibrary(name)).prepareMap(dir, entriesOf(KEYS), []),
});

/** The map with our changes saved, and theirs and `EARLIER` waiting. Each side made them in so many transactions. */
export function divergedMap(name: LibraryName, transactions: number): Fixture {
  const split = (changes: readonly Entry[]): Entry[][] =>
    Array.from({ length: transactions }, (_, n) => changes.filter((_, i) => i % transactions === n));
  return {
    name: `diverged-${name}-${transactions}`,
    build: async (dir) =>
      (await loadLibrary(name)).prepareMap(dir, entriesOf(KEYS), split(OURS), split(THEIRS), [EARLIER]),
  };
}

/** Opens the map again, and compares every entry. */
export async function checkSaved(library: Library, dir: string, changes: readonly Entry[]): Promise<void> {
  const map = await library.openMap(dir);
  checkEntries(map.entries(), [...entriesOf(KEYS), ...changes]);
  await map.close();
}

/** Of expected entries with one key, the last counts. */
export function checkEntries(actual: Iterable<readonly [string, unknown]>, expected: readonly Entry[]): void {
  const [found, wanted] = [new Map(actual), new Map(expected)];
  assert.equal(found.size, wanted.size);
  for (const [key, value] of wanted) assert.equal(found.get(key), value, `The value of ${key} is wrong.`);
}
