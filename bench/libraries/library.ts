import type { Patch } from "../../examples/replay/trace.js";

export type Entry = readonly [key: string, value: number];
export type Transactions = readonly (readonly Entry[])[];

/** The work that the libraries are compared on. What is saved has been flushed to the disk. */
export interface Library {
  /** Makes a text in one transaction, patch by patch. */
  saveText(dir: string, patches: readonly Patch[]): Promise<void>;
  readText(dir: string): Promise<string>;
  /** Makes a last-writer-wins map in one transaction, key by key. */
  saveMap(dir: string, entries: readonly Entry[]): Promise<void>;
  /** Never timed. Saves a map with `ours` applied, and beside it what `others` did meanwhile. */
  prepareMap(
    dir: string,
    entries: readonly Entry[],
    ours: Transactions,
    ...others: Transactions[]
  ): Promise<void>;
  openMap(dir: string): Promise<OpenMap>;
  /** Opens the map, merges the changes of the first of the others, and saves. */
  openMerged(dir: string): Promise<OpenMap>;
  /** Replicas of one empty text, in memory. Their ids are fixed, since peers order insertions at one place by id. */
  typists(count: number): Promise<Typists>;
}

export interface OpenMap {
  get(key: string): unknown;
  entries(): Map<string, unknown>;
  /** Merges the changes of one of the others, and does not wait for the disk. */
  merge(other: number): Promise<void>;
  close(): Promise<void>;
}

/** A library that is synchronous returns no promises, and so is not made to wait for any. */
export interface Typists {
  /** Commits one transaction. */
  type(agent: number, patches: readonly Patch[]): Promise<void> | undefined;
  /** Gives `agent` the transactions of `author` from `start` up to `end`, counted among that author's own. */
  receive(agent: number, author: number, start: number, end: number): Promise<void> | undefined;
  text(agent: number): string;
}

/** `items[index]`, which must be there. */
export function at<T>(items: readonly T[], index: number): T {
  const item = items[index];
  if (item === undefined) throw new RangeError(`There is no item ${index}.`);
  return item;
}
