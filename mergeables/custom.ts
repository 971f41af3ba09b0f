import { describeValue, MrdtError, messageOf, quote } from "../src/errors.js";
import type { Mergeable } from "../src/type/contract.js";
import { defineType } from "../src/type/define.js";
import { copyCell, readCell, writeCell } from "../src/type/encoding/cell.js";
import { decodePlain, encodePlain } from "../src/type/encoding/plain.js";
import { sameState, sortKeys } from "../src/type/encoding/state.js";

export interface MergeableOptions<T> {
  /** Identifies the type in the store. Every replica must use the same `merge` under one name. */
  readonly name: string;
  readonly empty: T;
  /**
   * Called when both sides differ from the base. It must be deterministic, and should never throw.
   * It need be neither commutative nor associative.
   */
  readonly merge: (base: T, ours: T, theirs: T) => T;
  /** Two equal changes count as one, so `merge` is not called when both sides are equal. */
  readonly idempotent?: boolean;
}

/** Plain data with a three-way merge of your own. */
export function mergeable<T>(options: MergeableOptions<T>): Mergeable<T> {
  const { name, empty, merge, idempotent = false } = options ?? {};
  const refuse = (expected: string, found: unknown): never => {
    throw new MrdtError("INVALID_TYPE", `mergeable() needs ${expected}, but got ${describeValue(found)}.`);
  };
  if (typeof name !== "string" || name === "") refuse("a name", name);
  if (typeof merge !== "function") refuse("a merge function", merge);
  if (!("empty" in options)) refuse("an empty value", empty);
  if (typeof idempotent !== "boolean") refuse("true or false for idempotent", idempotent);

  return defineType({
    builtIn: true,
    description: { kind: "mergeable", name, empty: encodePlain(empty), idempotent },
    // With its keys in the order of the header, so that every program starts from the same commit.
    initial: writeCell(decodePlain(sortKeys(encodePlain(empty)))),
    read: (state) => readCell(state) as T,
    write: (view, previous) => writeCell(view, previous),
    verify: (_before, after, verifier) => verifier.cell(after),
    merge(...states) {
      if (idempotent && sameState(states[1], states[2])) return states[1];
      const [base, ours, theirs] = states.map(copyCell) as [T, T, T];
      try {
        const merged = merge(base, ours, theirs);
        // A missing `return` would wipe the value on every replica.
        if (merged === undefined && ![empty, base, ours, theirs].includes(merged))
          throw new Error("it returned nothing");
        return writeCell(merged);
      } catch (cause) {
        const reason = `the merge of ${quote(name)} failed, so the replica stays as it was: ${messageOf(cause)}`;
        throw new MrdtError("MERGE_FAILED", reason, { cause, path: [] });
      }
    },
  });
}
