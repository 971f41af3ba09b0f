import { keyedShape, Unwritten } from "../../src/type/btree/keyed.js";
import type { Mergeable } from "../../src/type/contract.js";
import { compareKeys } from "../../src/type/encoding/key-order.js";
import { isArray } from "../../src/type/encoding/state.js";
import { isKey } from "../../src/type/path.js";
import { clockOf, isStamp, newStamp, type Stamp } from "../../src/type/stamp.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";
import { checked, frozen, type MapKey } from "../map/value.js";
import { itemOf, Pending, pendingType, type Row } from "./pending.js";

type Turn = readonly [priority: MapKey, pushed: Stamp];

const ROWS = keyedShape<Row>(
  "priority queue",
  ([turn, ...rest]) => rest.length === 1 && isArray(turn) && isKey(turn[0]) && isStamp(turn[1]),
);

/** An immutable queue of plain data. The least priority comes first, and among equals the oldest. */
export class PriorityQueueValue<T, P extends MapKey = number> extends Pending<T> {
  push(item: T, priority: P): PriorityQueueValue<T, P> {
    const key = checked(priority, "A priority");
    const { at } = this.tree.seek((turn) => compareKeys((turn as Turn)[0], key) <= 0);
    const last = this.tree.rowAt(at - 1)?.row[0] as Turn | undefined;
    const turn: Turn = [key, newStamp(last ? clockOf(last[1]) : 0)];
    return new PriorityQueueValue(this.tree.splice(at, at, [[turn, new Unwritten(item)]]));
  }

  *entries(): IterableIterator<[priority: P, item: T]> {
    for (const { row } of this.tree.rows()) yield [frozen((row[0] as Turn)[0]) as P, itemOf(row) as T];
  }

  /** @internal */
  override [INSPECT](...args: InspectArguments): string {
    const entries = { size: this.size, [Symbol.iterator]: () => this.entries() };
    return inspectItems(
      "PriorityQueue",
      entries,
      args,
      ([priority, item], show) => `${show(priority)} => ${show(item)}`,
    );
  }
}

/** A heap that delivers at least once, as `queue()` does. Priorities sort as the keys of a map. */
export function priorityQueue<T = unknown, P extends MapKey = number>(): Mergeable<PriorityQueueValue<T, P>> {
  return pendingType("priorityQueue", ROWS, PriorityQueueValue<T, P>);
}
