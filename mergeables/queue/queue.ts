import {
  defineTable,
  isStamp,
  type Mergeable,
  type Stamp,
  stampAfter,
  Unwritten,
} from "../../src/type/index.js";
import { Pending, pendingType, type Row } from "./pending.js";

/** Items are sorted by the stamp of their push. */
const ROWS = defineTable<Row>({
  name: "queue",
  builtIn: true,
  isRow: (row) => row.length === 2 && isStamp(row[0]),
});

/** An immutable first-in, first-out queue of plain data. */
export class QueueValue<T> extends Pending<T> {
  push(...items: T[]): QueueValue<T> {
    let last = this.table.at(this.size - 1)?.[0] as Stamp | undefined;
    const rows = items.map((item): Row => {
      last = stampAfter(last);
      return [last, new Unwritten(item)];
    });
    return new QueueValue(this.table.putAll(rows));
  }
}

/** A queue that delivers at least once: nothing unpopped vanishes, and nothing popped returns. */
export function queue<T = unknown>(): Mergeable<QueueValue<T>> {
  return pendingType("queue", ROWS, QueueValue<T>);
}
