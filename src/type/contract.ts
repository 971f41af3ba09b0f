import { describeValue, MrdtError, type PathKey } from "../errors.js";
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
}

/** A type whose values merge. */
export interface Mergeable<V> extends TypeDefinition<V> {
  /** The value before any edit. */
  readonly empty: V;
}

/** The value type of a mergeable type: `Value<typeof Board>`. */
export type Value<T> = T extends Mergeable<infer V> ? V : never;

/** What it takes to merge the parts of a container. */
export type Merger = Pick<Mergeable<unknown>, "initial" | "merge">;

declare const OPAQUE: unique symbol;

/** Which edits made an entry. Keep it beside the entry's state, and do not look inside. */
export type Incarnations = State & { readonly [OPAQUE]: true };

/** A value inside a container. */
export interface Part {
  readonly type: Mergeable<unknown>;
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
  return type.merge(base, ours, theirs);
}
