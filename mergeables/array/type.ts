import { hasCode, invalidValue, MrdtError, within } from "../../src/errors.js";
import {
  checkType,
  type Mergeable,
  type Merger,
  mergeStates,
  type Verifier,
} from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { readCell, writeCell } from "../../src/type/encoding/cell.js";
import { compareKeys } from "../../src/type/encoding/key-order.js";
import { decodePlain, encodePlain } from "../../src/type/encoding/plain.js";
import { isArray, isObject, malformed, own, type State, sameState } from "../../src/type/encoding/state.js";
import { whileRestoring } from "../../src/type/revert.js";
import { diffElements } from "../../src/type/sequence/diff.js";
import { mergeSequences } from "../../src/type/sequence/merge.js";
import { readSequence, type Sequence, sliceSequence } from "../../src/type/sequence/sequence.js";
import { fixedStamp } from "../../src/type/stamp.js";
import { register } from "../scalars/register.js";
import { align } from "./align.js";

/** Shows an item as the plain data that it is. */
const ITEM = register(null);

/**
 * A plain array, stored with no ids. A merge finds each side's edit script by diff, and applies both.
 * Where both changed one item, it merges as `values`, whose value must be plain data.
 */
export function array<V = unknown>(values: Mergeable<V> = register(null as V)): Mergeable<readonly V[]> {
  checkType(values, "The argument of array()");
  const items = itemMerger(values, (ours, theirs) => compareKeys(ours, theirs) > 0);
  return defineType({
    builtIn: true,
    description: { kind: "array", values: values.description },
    initial: [],
    read: (state) => read(state) as V[],
    write(view, previous, stamp) {
      if (!Array.isArray(view)) throw invalidValue("an array", view);
      const state = writeCell(view, previous);
      if (state === previous) return previous;
      const checked = new Set(read(previous));
      for (const [i, item] of view.entries()) {
        if (!checked.has(item)) within(i, () => values.write(item, values.initial, stamp));
      }
      return state;
    },
    merge: (...states) => mergeArrays(items, states),
    revert: ({ before, after, now }) =>
      read(
        mergeArrays(
          itemMerger(values, () => true),
          [after, now, before],
        ),
      ) as V[],
    diff(from, to) {
      const [before, after] = [itemsOf(from), itemsOf(to)];
      const rows = (list: State[], origins: Iterable<number | undefined>): State =>
        Array.from(origins, (origin, i) => [String(origin ?? `new ${i}`), ["", list[i] as State]]);
      return diffElements(ITEM, rows(before, before.keys()), rows(after, align(before, after)));
    },
    verify(before, after, verifier) {
      verifier.across(items, before, after, () => verifyItems(values, before, after, verifier));
    },
    alike: (before, after) => sameState(itemsOf(before), itemsOf(after)),
  });
}

function verifyItems(values: Mergeable<unknown>, before: State, after: State, verifier: Verifier): void {
  verifier.cell(after);
  const items = read(after);
  // What the items of a user's type look like is known only to programs that have its code, and all must agree.
  if (/"relations":|"\$initial":/.test(JSON.stringify(values.description))) return;
  const olds = new Set(itemsOf(before).map((item) => JSON.stringify(item)));
  const write = (item: unknown): unknown => values.write(item, values.initial, fixedStamp(0));
  try {
    // As when an edit is taken back, since a merge may have made the item.
    whileRestoring(() => {
      for (const item of items) if (!olds.has(JSON.stringify(encodePlain(item)))) write(item);
    });
  } catch (error) {
    throw hasCode(error, "INVALID_VALUE") ? malformed("array") : error;
  }
}

function mergeArrays(items: Merger, states: readonly State[]): State {
  const [base, ours, theirs] = states.map(itemsOf) as [State[], State[], State[]];
  const sides = [
    identify(base, base.keys(), ""),
    identify(ours, align(base, ours), "b"),
    identify(theirs, align(base, theirs), "a"),
  ] as const;
  return writeCell(
    sliceSequence(mergeSequences(items, ...sides)).map(({ row }) => decodePlain(row[1] as State)),
  );
}

function itemsOf(state: State): State[] {
  return encodePlain(read(state)) as State[];
}

function read(state: State): readonly unknown[] {
  const view = readCell(state);
  if (!Array.isArray(view)) throw malformed("array");
  return view;
}

/** Gives the items ids for the length of a merge: their index in the base, or else one of their side's. */
function identify(items: readonly State[], origins: Iterable<number | undefined>, side: string): Sequence {
  return readSequence(
    Array.from(origins, (origin, i) => [String(origin ?? `${side}${i}`), items[i] as State]),
  );
}

/** Merges encoded items by writing them as `values`. With no stamps stored, `isLater` stands in for them. */
function itemMerger(values: Mergeable<unknown>, isLater: (ours: State, theirs: State) => boolean): Merger {
  let initial: State;
  try {
    initial = encodePlain(values.empty);
  } catch (cause) {
    const reason = `array() holds plain data, which a value of ${values.description.kind}() is not or does not hold. Use list().`;
    throw new MrdtError("INVALID_TYPE", reason, { cause });
  }
  return {
    initial,
    merge(base, ours, theirs) {
      const [earlier, later] = isLater(ours, theirs) ? [theirs, ours] : [ours, theirs];
      try {
        const from = values.write(decodePlain(base), values.initial, fixedStamp(0));
        const left = values.write(decodePlain(later), from, fixedStamp(2));
        const right = values.write(decodePlain(earlier), from, fixedStamp(1));
        return orderedLike(later, encodePlain(values.read(mergeStates(values, from, left, right))));
      } catch (error) {
        // An earlier merge can give what an update may not write, such as a counter beyond the safe range.
        if (hasCode(error, "INVALID_VALUE")) return later;
        throw error;
      }
    },
  };
}

/** Takes the order of keys from `model`, since programs may declare the fields of one record in any order. */
function orderedLike(model: State | undefined, item: State): State {
  if (isArray(item)) return item.map((part, i) => orderedLike(isArray(model) ? model[i] : undefined, part));
  if (!isObject(item)) return item;
  const like = isObject(model) ? model : {};
  const keys = [...new Set([...Object.keys(like), ...Object.keys(item).sort()])].filter((key) =>
    Object.hasOwn(item, key),
  );
  return Object.fromEntries(keys.map((key) => [key, orderedLike(own(like, key), item[key] as State)]));
}
