import {
  defineType,
  encodePlain,
  invalidValue,
  type Mergeable,
  malformed,
  readCell,
  type Stamp,
  type State,
  writeCell,
} from "../../src/type/index.js";
import { INSPECT, type InspectArguments } from "../inspect.js";
import { restoreUnlessWritten } from "./revert.js";

/** The last `set` or `clear`, the `setIfEmpty` that followed it, and the value. A stamp is `""` for none. */
type Stored = readonly [written: Stamp, claimed: Stamp, cell: State];

/** Plain data that can be claimed. It is empty when `value` is `undefined`. */
export class ClaimValue<T> {
  /** @internal The value was put here by `setIfEmpty`. */
  readonly isConditional: boolean;
  readonly value: T | undefined;

  /** @internal */
  constructor(value: T | undefined, isConditional = false) {
    this.value = value;
    this.isConditional = isConditional;
    Object.freeze(this);
  }

  set(value: T): ClaimValue<T> {
    return new ClaimValue(value);
  }

  /** The condition is tested again in every merge, so a claim can turn out to have lost. */
  setIfEmpty(value: T): ClaimValue<T> {
    return this.value === undefined ? new ClaimValue(value, true) : this;
  }

  clear(): ClaimValue<T> {
    return new ClaimValue<T>(undefined);
  }

  toJSON(): T | null {
    return this.value ?? null;
  }

  /** @internal */
  [INSPECT](...[, options, print]: InspectArguments): string {
    return `Claim(${this.value === undefined ? "" : print(this.value, options)})`;
  }
}

/** A register with set-if-empty. The earliest claim wins, and a `set` or `clear` wins over concurrent claims. */
export function claim<T = unknown>(): Mergeable<ClaimValue<T>> {
  const self: Mergeable<ClaimValue<T>> = defineType({
    builtIn: true,
    description: { kind: "claim" },
    initial: ["", "", encodePlain(undefined)],
    read: (state) => new ClaimValue(readCell(open(state)[2]) as T | undefined),
    write(view, previous, stamp) {
      if (!(view instanceof ClaimValue))
        throw invalidValue("a value of claim(), made with set or setIfEmpty", view);
      const [written, , old] = open(previous);
      const cell = writeCell(view.value, old);
      if (cell === old) return previous;
      return view.isConditional && readCell(old) === undefined ? [written, stamp, cell] : [stamp, "", cell];
    },
    merge(_base, ours, theirs) {
      const [left, right] = [open(ours), open(theirs)];
      if (left[0] !== right[0]) return left[0] > right[0] ? ours : theirs;
      return right[1] === "" || (left[1] !== "" && left[1] < right[1]) ? ours : theirs;
    },
    verify(_before, after, verifier) {
      const [written, claimed, cell] = open(after);
      for (const stamp of [written, claimed]) if (stamp !== "") verifier.stamp(stamp);
      verifier.cell(cell);
    },
    revert: (sides, reversal) => restoreUnlessWritten(self, sides, reversal),
  });
  return self;
}

function open(state: State): Stored {
  if (
    !Array.isArray(state) ||
    state.length !== 3 ||
    typeof state[0] !== "string" ||
    typeof state[1] !== "string"
  )
    throw malformed("claim");
  return state as unknown as Stored;
}
