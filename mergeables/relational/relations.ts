import type { Mergeable } from "../../src/type/contract.js";

/**
 * Confines a relation's elements to those of others. A name confines the whole element. An array confines
 * a tuple place by place, and `null` leaves a place free.
 */
export type Within = string | readonly (string | null)[];

/** A node of a forest. The order of siblings does not count. */
export interface ForestNode<E> {
  readonly value: E;
  readonly children: readonly ForestNode<E>[];
}

/** A node of a tree, with a child or `null` under each label. */
export type LabelledNode<E, L extends string> = { readonly value: E } & {
  readonly [K in L]: LabelledNode<E, L> | null;
};

interface Order {
  /** Decides what the relation leaves open. Elements that it finds equal fall back on the default. */
  compare?(a: never, b: never): number;
}

/** One way to look at a `V`. Elements and keys are plain data, compared by content. */
export type Relation<V> = { readonly within?: Within } & (
  | { readonly set: (value: V) => Iterable<unknown> }
  | { readonly bag: (value: V) => Iterable<unknown> }
  | ({ readonly sequence: (value: V) => Iterable<unknown> } & Order)
  | ({ readonly forest: (value: V) => Iterable<ForestNode<unknown>> } & Order)
  | ({
      readonly tree: (value: V) => { readonly value: unknown } | null | undefined;
      readonly labels: readonly string[];
    } & Order)
  | {
      readonly entries: (value: V) => Iterable<readonly [unknown, unknown]>;
      readonly values: Mergeable<unknown>;
    }
);

/** The characteristic relations of `V`, by name: values that agree on all of them are the same value. */
export type Relations<V> = Readonly<Record<string, Relation<V>>>;

type Gives<K extends string, T> = { readonly [_ in K]: (value: never) => T };

/** A relation as `build` gets it. */
export type Concrete<R> =
  R extends Gives<"set", Iterable<infer E>>
    ? E[]
    : R extends Gives<"bag", Iterable<infer E>>
      ? E[]
      : R extends Gives<"sequence", Iterable<infer E>>
        ? E[]
        : R extends Gives<"forest", Iterable<{ readonly value: infer E }>>
          ? ForestNode<E>[]
          : R extends Gives<"tree", { readonly value: infer E } | null | undefined> & {
                readonly labels: readonly (infer L extends string)[];
              }
            ? LabelledNode<E, L> | null
            : R extends Gives<"entries", Iterable<readonly [infer K, unknown]>> & {
                  readonly values: Mergeable<infer W>;
                }
              ? [K, W][]
              : never;

export interface RelationalOptions<V, R extends Relations<V>> {
  /** Identifies the type in the store. */
  readonly name: string;
  readonly empty: V;
  readonly relations: R;
  /** The way back from the relations. It must be deterministic, and accept whatever a merge can give. */
  readonly build: (relations: { -readonly [K in keyof R]: Concrete<R[K]> }) => V;
}
