import { keyedShape, Unwritten } from "../../src/type/btree/keyed.js";
import type { Mergeable } from "../../src/type/contract.js";
import { clockOf, isStamp, newStamp, type Stamp } from "../../src/type/stamp.js";
import { Pending, pendingType, type Row } from "./pending.js";

/** Items are sorted by the stamp of their push. */
const ROWS = keyedShape<Row>("queue", (row) => row.length === 2 && isStamp(row[0]));

/** An immutable first-in, first-out queue of plain data. */
export class QueueValue<T> extends Pending<T> {
  push(...items: T[]): QueueValue<T> {
    let last = this.tree.rowAt(this.size - 1)?.row[0] as Stamp | undefined;
    const rows = items.map((item): Row => {
      last = newStamp(last ? clockOf(last) : 0);
      return [last, new Unwritten(item)];
    });
    return new QueueValue(this.tree.splice(this.size, this.size, rows));
  }
}

/** A queue that delivers at least once: nothing unpopped vanishes, and nothing popped returns. */
export function queue<T = unknown>(): Mergeable<QueueValue<T>> {
  return pendingType("queue", ROWS, QueueValue<T>);
}
