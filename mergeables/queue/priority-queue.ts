import {
  defineTable,
  isPathKey,
  isStamp,
  type Mergeable,
  type Stamp,
  stampAfter,
  Unwritten,
} from "../../src/type/index.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";
import { checked, frozen, type MapKey } from "../map/value.js";
import { itemOf, Pending, pendingType, type Row } from "./pending.js";

type Turn = readonly [priority: MapKey, pushed: Stamp];

const ROWS = defineTable<Row>({
  name: "priority queue",
  builtIn: true,
  isRow: ([turn, ...rest]) =>
    rest.length === 1 && Array.isArray(turn) && isPathKey(turn[0]) && isStamp(turn[1]),
});

/** An immutable queue of plain data. The least priority comes first, and among equals the oldest. */
export class PriorityQueueValue<T, P extends MapKey = number> extends Pending<T> {
  push(item: T, priority: P): PriorityQueueValue<T, P> {
    const key = checked(priority, "A priority");
    // An array sorts after every stamp.
    const last = this.table.at(this.table.rank([key, []]) - 1)?.[0] as Turn | undefined;
    const turn: Turn = [key, stampAfter(last?.[1])];
    return new PriorityQueueValue(this.table.alter(turn, () => [turn, new Unwritten(item)]));
  }

  *entries(): IterableIterator<[priority: P, item: T]> {
    for (const row of this.table.rows()) yield [frozen((row[0] as Turn)[0]) as P, itemOf(row) as T];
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
