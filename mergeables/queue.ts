import { invalidValue, within } from "../src/errors.js";
import { readCell, writeCell } from "../src/type/cell.js";
import { INSPECT, type InspectArguments, inspectItems } from "../src/type/inspect.js";
import { keyedShape, locate, mergeKeyed, Unwritten, writeKeyed } from "../src/type/keyed.js";
import { defineType, type Mergeable } from "../src/type/mergeable.js";
import { clockOf, isStamp, newStamp, type Stamp } from "../src/type/stamp.js";
import type { State } from "../src/type/state.js";
import { Tree } from "../src/type/tree.js";

/** Items are sorted by the stamp of their push, so a popped one leaves nothing behind. */
type Row = readonly [pushed: Stamp, item: State | Unwritten<unknown>];

const ROWS = keyedShape<Row>("queue", (row) => row.length === 2 && isStamp(row[0]));

function itemOf([, item]: Row): unknown {
  return item instanceof Unwritten ? item.view : readCell(item);
}

/** An immutable first-in, first-out queue of plain data. */
export class QueueValue<T> implements Iterable<T> {
  /** @internal */
  readonly tree: Tree<Row>;

  /** @internal */
  constructor(tree: Tree<Row>) {
    this.tree = tree;
  }

  get size(): number {
    return this.tree.size;
  }

  push(...items: T[]): QueueValue<T> {
    let last = this.tree.rowAt(this.size - 1)?.row[0];
    const rows = items.map((item): Row => {
      last = newStamp(last ? clockOf(last) : 0);
      return [last, new Unwritten(item)];
    });
    return new QueueValue(this.tree.splice(this.size, this.size, rows));
  }

  /** The oldest item. */
  peek(): T | undefined {
    const first = this.tree.rowAt(0);
    return first && (itemOf(first.row) as T);
  }

  /** The oldest item, and the queue without it. An empty queue gives `undefined` and itself. */
  pop(): [item: T | undefined, rest: QueueValue<T>] {
    return this.size === 0 ? [undefined, this] : [this.peek(), new QueueValue(this.tree.splice(0, 1, []))];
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

/** A queue that delivers at least once: nothing unpopped vanishes, and nothing popped returns. */
export function queue<T = unknown>(): Mergeable<QueueValue<T>> {
  return defineType({
    description: { kind: "queue" },
    initial: [],
    read: (state) => new QueueValue(Tree.read(ROWS, state)),
    write(view, previous) {
      if (!(view instanceof QueueValue))
        throw invalidValue("a value of queue(), such as queue().empty", view);
      return writeKeyed<Row>(view.tree, previous, (row, before) => {
        const cell = (): State => within(locate(view.tree, row[0]).at, () => writeCell(itemOf(row)));
        return before ?? [row[0], cell()];
      });
    },
    // Items never change, so both sides popped this one, or both have the same push.
    merge: mergeKeyed(ROWS, (_base, ours, theirs) => ours && theirs),
  });
}
