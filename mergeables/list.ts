import { invalidValue, within } from "../src/errors.js";
import { checkChange, checkRange, sliceIndex } from "../src/type/arguments.js";
import { checkType, type Mergeable } from "../src/type/contract.js";
import { defineType } from "../src/type/define.js";
import type { State } from "../src/type/encoding/state.js";
import { diffElements, elementPart, sameElements } from "../src/type/sequence/diff.js";
import { mergeSequences } from "../src/type/sequence/merge.js";
import { revertSequence } from "../src/type/sequence/revert.js";
import {
  type Element,
  MOVING,
  makeElement,
  readSequence,
  type Sequence,
  sliceSequence,
  verifySequence,
  writeSequence,
} from "../src/type/sequence/sequence.js";
import { stampAfter } from "../src/type/stamp.js";
import { Unwritten } from "../src/type/table.js";
import { checkedCopy } from "../src/type/verify.js";
import { INSPECT, type InspectArguments, inspectItems } from "./inspect.js";

/** An immutable list whose elements keep their identity. It loads only the parts that are read. */
export class ListValue<V> implements Iterable<V> {
  /** @internal */
  readonly sequence: Sequence;
  /** @internal The state that this was made from. */
  readonly origin: State;
  readonly #values: Mergeable<V>;

  /** @internal */
  constructor(values: Mergeable<V>, sequence: Sequence, origin: State) {
    this.origin = origin;
    this.sequence = sequence;
    this.#values = values;
  }

  get length(): number {
    return this.sequence.size;
  }

  get(index: number): V | undefined {
    const placed = Number.isInteger(index) ? this.sequence.rowAt(index) : undefined;
    return placed && this.viewOf(placed.row);
  }

  /** As `Array.prototype.slice`. */
  slice(start = 0, end: number = this.length): V[] {
    const [from, to] = [sliceIndex(start, this.length), sliceIndex(end, this.length)];
    return sliceSequence(this.sequence, from, to).map(({ row }) => this.viewOf(row));
  }

  insert(index: number, ...values: V[]): ListValue<V> {
    checkRange("The index of an insertion", index, 0, this.length);
    // As in text, what is new sorts after its neighbours, whatever the wall clock says.
    const neighbours = sliceSequence(this.sequence, Math.max(index - 1, 0), index + 1);
    const latest = neighbours
      .map(({ row }) => row[2] || row[0])
      .sort()
      .at(-1);
    return this.#splice(
      index,
      index,
      values.map((value) => [stampAfter(latest), new Unwritten(value)]),
    );
  }

  push(...values: V[]): ListValue<V> {
    return this.insert(this.length, ...values);
  }

  /** Changes an element, which stays the same element. */
  set(index: number, value: V): ListValue<V> {
    const [id, , moved] = this.#element(index);
    return this.#splice(index, index + 1, [makeElement(id, new Unwritten(value), moved)]);
  }

  update(index: number, change: (value: V) => V): ListValue<V> {
    checkChange(change);
    return this.set(index, change(this.viewOf(this.#element(index))));
  }

  delete(index: number, count = 1): ListValue<V> {
    checkRange("An index into this list", index, 0, count === 0 ? this.length : this.length - 1);
    checkRange(`The number of elements to delete at ${index}`, count, 0, this.length - index);
    return this.#splice(index, index + count, []);
  }

  /** Afterwards the element has the index `to`. */
  move(from: number, to: number): ListValue<V> {
    const [id, value] = this.#element(from);
    checkRange("The index to move to", to, 0, this.length - 1);
    return from === to ? this : this.#splice(from, from + 1, []).#splice(to, to, [[id, value, MOVING]]);
  }

  *values(): IterableIterator<V> {
    for (const { row } of this.sequence.rows()) yield this.viewOf(row);
  }

  [Symbol.iterator](): IterableIterator<V> {
    return this.values();
  }

  toJSON(): V[] {
    return [...this];
  }

  /** @internal */
  [INSPECT](...args: InspectArguments): string {
    return inspectItems("List", { size: this.length, [Symbol.iterator]: () => this.values() }, args);
  }

  /** @internal */
  viewOf([, value]: Element): V {
    return value instanceof Unwritten ? (value.view as V) : this.#values.read(value);
  }

  #element(index: number): Element {
    checkRange("An index into this list", index, 0, this.length - 1);
    return this.sequence.rowAt(index)?.row as Element;
  }

  #splice(from: number, to: number, elements: readonly Element[]): ListValue<V> {
    return new ListValue(this.#values, this.sequence.splice(from, to, elements), this.origin);
  }
}

/** A list that merges by the identity of its elements, which can move, and which merge as `values`. */
export function list<V>(values: Mergeable<V>): Mergeable<ListValue<V>> {
  checkType(values, "The argument of list()");
  const self: Mergeable<ListValue<V>> = defineType({
    builtIn: true,
    description: { kind: "list", values: values.description },
    initial: [],
    read: (state) => new ListValue(values, readSequence(state), state),
    write(view, previous, stamp) {
      if (!(view instanceof ListValue))
        throw invalidValue("a value of list(), such as list(type).empty", view);
      const state = writeSequence(view.sequence, previous, stamp, ({ row, at }, before = values.initial) =>
        within(at, () => values.write(view.viewOf(row), before, stamp)),
      );
      return checkedCopy(self, view.origin, previous, state);
    },
    merge: (base, ours, theirs) =>
      mergeSequences(values, readSequence(base), readSequence(ours), readSequence(theirs)).toState(),
    child(state, key) {
      const placed = Number.isInteger(key) ? readSequence(state).rowAt(key as number) : undefined;
      return placed && elementPart(values, placed.row);
    },
    diff: (before, after) => diffElements(values, before, after),
    revert: (sides, reversal) => new ListValue(values, revertSequence(values, sides, reversal), sides.before),
    verify: (before, after, verifier) =>
      verifySequence(verifier, self, before, after, (id, old, state) => {
        verifier.id(id);
        verifier.part(values, old, state);
      }),
    alike: (before, after) => sameElements(values, before, after),
  });
  return self;
}
