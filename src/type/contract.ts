import { describeValue, MrdtError, type PathKey } from "../errors.js";
import type { RowCodec } from "./btree/node.js";
import type { RowRules } from "./btree/verify.js";
import type { ChangeDetail } from "./change.js";
import { type State, sameState } from "./encoding/state.js";
import type { Stamp } from "./stamp.js";
import type { Rope } from "./text/rope.js";

/** A type as JSON. It is committed with the data, and programs share a store only if their descriptions fit. */
export interface Description {
  readonly kind: string;
  readonly [detail: string]: State;
}

/**
 * What makes a type. Users see a *view*, `V`. What is stored and merged is a *state*, which also holds whatever
 * the merge needs to know, such as stamps.
 *
 * ```
 *           write              merge(base, ours, theirs)
 *   view ──────────▶ state  ◀───────────┐
 *        ◀──────────   └────────────────┘
 *           read
 * ```
 */
export interface TypeDefinition<V> {
  readonly description: Description;
  /** The state before any edit. */
  readonly initial: State;
  /** Should load no more than the view needs at once. */
  read(state: State): V;
  /**
   * The state that reads as `view`, with what differs from `previous` marked by `stamp`. It is the same as
   * `previous` if nothing differs. `view` comes from the user, unchecked.
   */
  write(view: unknown, previous: State, stamp: Stamp): State;
  /** Deterministic. Call it through `mergeStates`, which leaves it only sides that both differ from the base. */
  merge(base: State, ours: State, theirs: State): State;
  /** The part that a path leads to by `key`, if there is one. By default paths lead into a view that is plain data. */
  child?(state: State, key: PathKey): Part | undefined;
  /** What differs between two states. By default the value is replaced whole. */
  diff?(before: State, after: State): Iterable<Difference>;
  /** The present view without what an edit did. By default `merge` is tried backwards. */
  revert?(sides: Sides<State>, reversal: Reversal): V;
  /** @internal Marks one of our own definitions, whose kind has no slash and whose results go unchecked. */
  readonly builtIn?: true;
  /** @internal Whether the values are equal, for a type whose `diff` goes by identity and so may not see that. */
  alike?(before: State, after: State): boolean;
  /** @internal The characters of a text, for blame and cursors. */
  rope?(state: State): Rope | undefined;
  /** @internal Throws unless `after` is a state that the type could hold, hidden parts included. `before` is one. */
  verify?(before: State, after: State, verifier: Verifier): void;
  /** @internal Stands in for `write` while an edit is taken back, which may restore what only a merge gives. */
  restore?(view: unknown, previous: State, stamp: Stamp): State;
  /** @internal The merge of release 0.1, where `merge` corrects some of its results. */
  uncorrectedMerge?(base: State, ours: State, theirs: State): State;
}

/** @internal A type, or a part of a version that is checked as one. */
export type Verifiable =
  TypeDefinition<unknown> | Required<Pick<TypeDefinition<unknown>, "initial" | "verify">>;

/** @internal What a type's `verify` checks its state with. Each method throws `DAMAGED`. Whatever is old is sound. */
export interface Verifier {
  /** Whether the commit may hold what only a merge gives. */
  readonly isDerived: boolean;
  /** A state of another type. With nothing `before`, all of it is new. */
  part(type: Verifiable, before: State | undefined, after: State): void;
  rows<R>(codec: RowCodec<R>, before: State, after: State, rules: RowRules<R>): void;
  /** Incarnations and a state. `verify` gets that state, and those that the incarnations keep. */
  entry(
    verify: (before: State | undefined, after: State) => void,
    before: readonly [incarnations: State, state: State] | undefined,
    after: readonly [incarnations: State, state: State],
  ): void;
  stamp(state: State | undefined): void;
  /** A stamp that new ones must be able to follow. */
  id(state: State | undefined): void;
  dots(state: State | undefined): void;
  cell(state: State): void;
  /** What `encodePlain` gives. */
  plain(state: State): void;
  /** Calls `verify` once for each role and key. It is for chunks that hold no further type. */
  shared(role: object, key: string, verify: () => void): void;
  /** Calls `verify`, which relates the rows of a state to each other, once for each pair of states. */
  across(type: object, before: State, after: State, verify: () => void): void;
  /** What can be asked of a state of an unknown type: that its chunks nest and repeat within the limits. */
  links(before: State, after: State): void;
}

/** A type whose values merge. */
export interface Mergeable<V> extends TypeDefinition<V> {
  /** The value before any edit. */
  readonly empty: V;
}

/** The value type of a mergeable type: `Value<typeof Board>`. */
export type Value<T> = T extends Mergeable<infer V> ? V : never;

/** What it takes to merge the parts of a container. */
export type Merger = Pick<Mergeable<unknown>, "initial" | "merge"> & {
  /** @internal */
  readonly uncorrectedMerge?: TypeDefinition<unknown>["merge"];
};

declare const OPAQUE: unique symbol;

/** Which edits made an entry. Keep it beside the entry's state, and do not look inside. */
export type Incarnations = State & { readonly [OPAQUE]: true };

/** A value inside a container. */
export interface Part<V = unknown> {
  readonly type: Mergeable<V>;
  readonly state: State;
  /** Of an element, whose index can change. */
  readonly id?: string;
  /** Of an entry, which can be deleted and made again. */
  readonly incarnations?: Incarnations | undefined;
}

/** What a type finds between two of its states: a change, or a part to compare, which one side may lack. */
export interface Difference {
  /** Without one, it concerns the value itself. */
  readonly key?: PathKey | undefined;
  /** What it concerns, in terms that hold in every version. By default that is the key. */
  readonly id?: string;
  readonly detail?: ChangeDetail | undefined;
  readonly before?: Part | undefined;
  readonly after?: Part | undefined;
  /** @internal The parts that differ, where `detail` reports them as one change. */
  readonly parts?: readonly Difference[];
}

/** Something as it was before an edit, as the edit left it, and as it is now. */
export interface Sides<T> {
  readonly before: T;
  readonly after: T;
  readonly now: T;
}

/** The edit that takes another back. */
export interface Reversal {
  /** @internal */
  readonly stamp: Stamp;
  /** Whether the edit with this stamp was taken back, or may only have restored the work that is being taken back. */
  isVoid(stamp: Stamp): boolean;
}

/** Refuses what is not a type. `role` starts the message: "The argument of map()". */
export function checkType(type: unknown, role: string): asserts type is Mergeable<unknown> {
  const isObject = typeof type === "object" && type !== null;
  if (isObject && "description" in type && "write" in type && "empty" in type) return;
  let hint = typeof type === "function" ? " Call it, as in counter()." : "";
  if (isObject && "write" in type) hint = " Pass it to defineType().";
  const reason = `${role} must be a mergeable type, but got ${describeValue(type)}.${hint}`;
  throw new MrdtError("INVALID_TYPE", reason);
}

/** A side that changed nothing yields to the other. Equal sides are no shortcut: two `+1`s make 2. */
export function mergeStates(type: Merger, base: State, ours: State, theirs: State): State {
  if (sameState(base, ours)) return theirs;
  if (sameState(base, theirs)) return ours;
  if (isUncorrected && type.uncorrectedMerge) return type.uncorrectedMerge(base, ours, theirs);
  return type.merge(base, ours, theirs);
}

let isUncorrected = false;

/** @internal Runs `work` with the merges of release 0.1, whose results stores and peers may still hold. */
export function withUncorrectedMerges<T>(work: () => T): T {
  const outer = isUncorrected;
  isUncorrected = true;
  try {
    return work();
  } finally {
    isUncorrected = outer;
  }
}
