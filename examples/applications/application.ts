import type { Mergeable } from "mrdt";
import type { Random } from "./random.js";

/** A database, the workload that runs on it, and what should be true of it. */
export interface Application<V> {
  readonly name: string;
  readonly type: Mergeable<V>;
  /** The initial database. Scale 1 is about the size in the Quark paper. */
  populate(random: Random, scale: number): V;
  /** Draws one transaction from the mix, for a client that sees `db`. `client` is a unique name for fresh ids. */
  next(db: V, random: Random, client: string): Transaction<V>;
  readonly conditions: readonly Condition<V>[];
}

/** A transaction with its input drawn. One that only reads, or is rolled back, returns `db` itself. */
export interface Transaction<V> {
  readonly name: string;
  apply(db: V): V;
}

export interface Condition<V> {
  readonly name: string;
  /** It holds while transactions run one after another, but merging concurrent ones can break it. */
  readonly needsCoordination: boolean;
  /** A description of the first violation, or `undefined`. */
  check(db: V): string | undefined;
}

export function writing<V, I>(name: string, write: (db: V, input: I) => V, input: I): Transaction<V> {
  return { name, apply: (db) => write(db, input) };
}

export function reading<V, I>(name: string, read: (db: V, input: I) => unknown, input: I): Transaction<V> {
  return {
    name,
    apply(db) {
      read(db, input);
      return db;
    },
  };
}
