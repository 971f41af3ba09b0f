import { invalidValue, within } from "../../src/errors.js";
import { BTree } from "../../src/type/btree/btree.js";
import { changedRows, locate, mergeKeyed, Unwritten, writeKeyed } from "../../src/type/btree/keyed.js";
import type { RowCodec } from "../../src/type/btree/node.js";
import { defineType, type Mergeable, type Part } from "../../src/type/contract.js";
import { sameValue } from "../../src/type/diff.js";
import { readCell, writeCell } from "../../src/type/encoding/cell.js";
import { isArray, type State, sameState } from "../../src/type/encoding/state.js";
import { revertByMerge } from "../../src/type/revert.js";
import { sameRows } from "../../src/type/sequence/diff.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";
import { register } from "../scalars/register.js";

/** The key is unique to the push, so a popped item leaves nothing behind. */
export type Row = readonly [turn: State, item: State | Unwritten<unknown>];

export function itemOf([, item]: Row): unknown {
  return item instanceof Unwritten ? item.view : readCell(item);
}

const ITEM = register<unknown>(undefined);

function partOf([turn, item]: Row): Part {
  return { type: ITEM, state: ["", item as State], id: JSON.stringify(turn) };
}

/** A turn is a stamp, which is no part of the value, or a priority and a stamp. */
function sameItem(a: Row, b: Row): boolean {
  const priorityOf = ([turn]: Row): State | undefined => (isArray(turn) ? turn[0] : undefined);
  return sameState(priorityOf(a), priorityOf(b)) && sameValue(ITEM, partOf(a).state, partOf(b).state);
}

/** Plain data that waits its turn: what queues have in common. */
export class Pending<T> implements Iterable<T> {
  /** @internal */
  readonly tree: BTree<Row>;

  /** @internal */
  constructor(tree: BTree<Row>) {
    this.tree = tree;
  }

  get size(): number {
    return this.tree.size;
  }

  /** The item whose turn it is. */
  peek(): T | undefined {
    const first = this.tree.rowAt(0);
    return first && (itemOf(first.row) as T);
  }

  /** The item whose turn it is, and the queue without it. An empty queue gives `undefined` and itself. */
  pop(): [item: T | undefined, rest: this] {
    const View = this.constructor as new (tree: BTree<Row>) => this;
    return this.size === 0 ? [undefined, this] : [this.peek(), new View(this.tree.splice(0, 1, []))];
  }

  *values(): IterableIterator<T> {
    for (const { row } of this.tree.rows()) yield itemOf(row) as T;
  }

  [Symbol.iterator](): IterableIterator<T> {
    return this.values();
  }

  toJSON(): T[] {
    return [...this];
  }

  /** @internal */
  [INSPECT](...args: InspectArguments): string {
    return inspectItems("Queue", this, args);
  }
}

/** @internal */
export function pendingType<Q extends Pending<unknown>>(
  kind: string,
  codec: RowCodec<Row>,
  View: new (tree: BTree<Row>) => Q,
): Mergeable<Q> {
  const self: Mergeable<Q> = defineType({
    description: { kind },
    initial: [],
    read: (state) => new View(BTree.read(codec, state)),
    write(view, previous) {
      if (!(view instanceof View)) throw invalidValue(`a value of ${kind}(), such as ${kind}().empty`, view);
      return writeKeyed<Row>(view.tree, previous, (row, before) => {
        const cell = (): State => within(locate(view.tree, row[0]).at, () => writeCell(itemOf(row)));
        return before ?? [row[0], cell()];
      });
    },
    // Items never change, so both sides popped this one, or both have the same push.
    merge: mergeKeyed(codec, (_base, ours, theirs) => ours && theirs),
    child(state, key) {
      const placed = Number.isInteger(key) ? BTree.read(codec, state).rowAt(key as number) : undefined;
      return placed && partOf(placed.row);
    },
    *diff(from, to) {
      const [old, next] = [BTree.read(codec, from), BTree.read(codec, to)];
      for (const { key, before, after } of changedRows(old, next)) {
        const { at } = locate(after ? next : old, key);
        yield {
          key: at,
          id: JSON.stringify(key),
          before: before && partOf(before),
          after: after && partOf(after),
        };
      }
    },
    alike: (before, after) => sameRows(BTree.read(codec, before), BTree.read(codec, after), sameItem),
    revert: (sides) => revertByMerge(self, sides),
  });
  return self;
}
