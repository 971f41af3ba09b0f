import { describeValue, MrdtError, type Path, type PathKey } from "../errors.js";
import type { ChangeDetail } from "./change.js";
import { Link } from "./encoding/chunk.js";
import { type State, sameState } from "./encoding/state.js";
import type { Incarnations } from "./incarnations.js";
import type { Stamp } from "./stamp.js";

/** A type as JSON. It is committed with the data, so that other programs can read and merge the store. */
export interface Description {
  readonly kind: string;
  readonly [detail: string]: State;
}

/**
 * A type whose values merge. Users see a *view*, `V`. What is stored and merged is a *state*, which also
 * holds the stamps and dots behind the view.
 *
 * ```
 *           write              merge(base, ours, theirs)
 *   view ──────────▶ state  ◀───────────┐
 *        ◀──────────   └────────────────┘
 *           read
 * ```
 */
export interface Mergeable<V> {
  /** The value before any edit. */
  readonly empty: V;
  /** @internal */
  readonly description: Description;
  /** @internal The state of `empty`. */
  readonly initial: State;
  /** @internal Should load no more than the view needs at once. */
  read(state: State): V;
  /**
   * @internal The state that reads as `view`, with what differs from `previous` marked by `stamp`.
   * It is the same as `previous` if nothing differs. `view` comes from the user, unchecked.
   */
  write(view: unknown, previous: State, stamp: Stamp): State;
  /** @internal Deterministic. Call it through `mergeStates`, which leaves it only the real conflicts. */
  merge(base: State, ours: State, theirs: State): State;
  /** @internal For containers: the part under `key`, if there is one. */
  child?(state: State, key: PathKey): Part | undefined;
  /** @internal For containers: the keys whose parts differ. */
  changedKeys?(before: State, after: State): Iterable<PathKey>;
  /** @internal For containers in which an insertion changes all later keys. Only their `diff` follows the change. */
  readonly hasShiftingKeys?: true;
  /** @internal For a type that holds one value or none, and through which paths lead. */
  unwrap?(state: State): Part | undefined;
  /** @internal By default a container differs in its `changedKeys`, and anything else is replaced whole. */
  diff?(before: State, after: State): Iterable<Difference>;
  /** @internal Whether the values are equal, for a type whose `diff` goes by identity and so may not see that. */
  alike?(before: State, after: State): boolean;
  /**
   * @internal The present view without what an edit did. Call it through `revertView`, which by default takes a
   * container field by field, and restores anything else unless it was written since.
   */
  revert?(sides: Sides<State>, reversal: Reversal): V;
}

/** The value type of a mergeable type: `Value<typeof Board>`. */
export type Value<T> = T extends Mergeable<infer V> ? V : never;

/** @internal What it takes to merge the parts of a container. */
export type Merger = Pick<Mergeable<unknown>, "initial" | "merge">;

export interface Part {
  readonly type: Mergeable<unknown>;
  readonly state: State;
  /** Of an element, whose index can change. */
  readonly id?: string;
  /** Of an entry, which can be deleted and made again. */
  readonly incarnations?: Incarnations;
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
}

/** Something as it was before an edit, as the edit left it, and as it is now. */
export interface Sides<T> {
  readonly before: T;
  readonly after: T;
  readonly now: T;
}

/** The edit that takes another back. */
export interface Reversal {
  readonly stamp: Stamp;
  /** Whether the edit with this stamp was taken back, or may only have restored the work that is being taken back. */
  isVoid(stamp: Stamp): boolean;
}

/** Completes a type with its empty value. */
export function defineType<V>(type: Omit<Mergeable<V>, "empty">): Mergeable<V> {
  Link.to([type.initial]).pin();
  const defined = Object.freeze({
    ...type,
    get empty(): V {
      return type.read(type.initial);
    },
  });
  types.set(type.description, defined);
  return defined;
}

const types = new WeakMap<object, Mergeable<unknown>>();

/** @internal The type that this very object describes. A container's description holds those of its parts. */
export function typeDescribedBy(description: object): Mergeable<unknown> | undefined {
  return types.get(description);
}

export function checkType(type: unknown, role: string): asserts type is Mergeable<unknown> {
  if (typeof type === "object" && type !== null && "description" in type && "write" in type) return;
  const hint = typeof type === "function" ? " Call it, as in counter()." : "";
  throw new MrdtError(
    "INVALID_TYPE",
    `${role} must be a mergeable type, but got ${describeValue(type)}.${hint}`,
  );
}

/** @internal A side that changed nothing yields to the other. Equal sides are no shortcut: two `+1`s make 2. */
export function mergeStates(type: Merger, base: State, ours: State, theirs: State): State {
  if (sameState(base, ours)) return theirs;
  if (sameState(base, theirs)) return ours;
  return type.merge(base, ours, theirs);
}

/** The first place where two states differ, as deep as the types go. */
export function firstDifference(type: Mergeable<unknown>, a: State, b: State): Path {
  for (const key of type.changedKeys?.(a, b) ?? []) {
    const [left, right] = [type.child?.(a, key), type.child?.(b, key)];
    return [key, ...(left && right ? firstDifference(left.type, left.state, right.state) : [])];
  }
  return [];
}
