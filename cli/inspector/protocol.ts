/*
 * What the page asks and the server answers: `GET /api/<name>?q=<the question as JSON>`. Every answer is a
 * page of bounded size, whatever the size of the store.
 */

export type Key = string | number | readonly Key[];
export type Path = readonly Key[];

export interface Commit {
  readonly id: string;
  readonly parents: readonly string[];
  readonly kind: "root" | "edit" | "merge";
  readonly replica: string;
  /** Empty for the root. */
  readonly time: string;
  readonly subject: string;
}

export interface Refs {
  readonly store: string;
  readonly replicas: readonly (readonly [name: string, id: string])[];
  readonly tags: readonly (readonly [name: string, id: string])[];
  /** Why some branches are left out. */
  readonly problems: readonly string[];
}

/** Where a page of the log starts: the commits that the walk has reached, and how many to pass over. */
export interface Cursor {
  readonly from: readonly string[];
  readonly skip: number;
}

export interface Filter {
  readonly path?: Path | undefined;
  readonly replica?: string | undefined;
}

export interface Log {
  readonly commits: readonly Commit[];
  readonly next: Cursor | undefined;
}

/** A stretch of `size` things, which starts at `offset` and has room for `limit`. */
export interface Window {
  readonly offset: number;
  readonly limit: number;
  readonly size: number;
}

export interface Entry {
  readonly key: Key;
  readonly label: string;
  /** How far a tree's node is from the top. */
  readonly depth?: number;
  readonly value: Shown;
}

export type Shown =
  | { readonly form: "scalar"; readonly text: string }
  | ({ readonly form: "text"; readonly text: string; readonly isString: boolean } & Window)
  | { readonly form: "canvas"; readonly width: number; readonly height: number }
  | Collection;

export interface Collection extends Window {
  readonly form: "collection";
  readonly kind: string;
  /** Whether a page can start at a key. */
  readonly isSorted: boolean;
  readonly entries: readonly Entry[];
}

export interface Area {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

export type Change = { readonly path: Path; readonly label: string } & (
  | { readonly kind: "count"; readonly before: number; readonly after: number; readonly delta: number }
  | { readonly kind: "set"; readonly before: Shown; readonly after: Shown }
  | { readonly kind: "add" | "remove"; readonly value: Shown }
  | { readonly kind: "move"; readonly from: string; readonly to: string }
  | ({ readonly kind: "paint" } & Area)
  | {
      readonly kind: "text";
      readonly index: number;
      readonly left: string;
      readonly deleted: string;
      readonly inserted: string;
      readonly right: string;
    }
);

export interface Changes {
  /** Missing where the changes are against a version that no commit holds. */
  readonly from: string | undefined;
  readonly to: string;
  readonly offset: number;
  readonly limit: number;
  readonly changes: readonly Change[];
  readonly hasMore: boolean;
}

export interface TextBlame extends Window {
  readonly form: "text";
  /** The characters that each replica wrote, in the whole text. */
  readonly shares: readonly (readonly [replica: string, length: number])[];
  readonly stretches: readonly { readonly text: string; readonly commit: Commit }[];
}

export interface ValueBlame extends Window {
  readonly form: "value";
  readonly commits: readonly Commit[];
}

export interface Position {
  readonly at: string;
  readonly path: Path;
  readonly offset: number;
}

export interface Api {
  refs(question: object): Refs;
  log(question: Cursor): Log;
  search(question: Cursor & Filter): Log;
  commit(question: { readonly at: string }): Commit & { readonly body: string };
  value(question: Position & { readonly seek?: string | undefined }): {
    readonly type: string | undefined;
    readonly value: Shown;
  };
  diff(question: Position & { readonly from: string }): Changes;
  explain(question: Position): {
    readonly base: Commit | undefined;
    readonly shared: readonly Commit[];
    readonly sides: readonly { readonly commit: Commit; readonly changes: Changes }[];
    readonly result: Changes;
  };
  blame(question: Position): TextBlame | ValueBlame;
  /** A PNG file. */
  picture(question: Omit<Position, "offset">): Uint8Array;
}

export type Question<N extends keyof Api> = Parameters<Api[N]>[0];
export type Answer<N extends keyof Api> = ReturnType<Api[N]>;
