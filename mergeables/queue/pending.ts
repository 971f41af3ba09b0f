import {
  type Difference,
  defineType,
  invalidValue,
  type Mergeable,
  malformed,
  type Part,
  readCell,
  type State,
  sameState,
  sameValue,
  type Table,
  type TableFormat,
  Unwritten,
  within,
  writeCell,
} from "../../src/type/index.js";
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
  const priorityOf = ([turn]: Row): State | undefined => (Array.isArray(turn) ? turn[0] : undefined);
  return sameState(priorityOf(a), priorityOf(b)) && sameValue(ITEM, partOf(a).state, partOf(b).state);
}

/** An item that came or went. Checking a received commit needs no position, so that is found only if asked for. */
class Turnover implements Difference {
  constructor(
    private readonly table: Table<Row>,
    private readonly turn: State,
    readonly before: Part | undefined,
    readonly after: Part | undefined,
  ) {}

  get key(): number {
    return this.table.rank(this.turn);
  }

  get id(): string {
    return JSON.stringify(this.turn);
  }
}

/** Rows stand in different places only from a change on, until the same push is in one place in both again. */
function sameItems(rows: TableFormat<Row>, before: State, after: State): boolean {
  const [a, b] = [rows.read(before), rows.read(after)];
  if (a.size !== b.size) return false;
  let at = 0;
  for (const { key } of rows.changes(before, after)) {
    at = Math.max(at, Math.min(a.rank(key), b.rank(key)));
    const others = b.rows(at);
    for (const row of a.rows(at)) {
      const other: Row = others.next().value;
      if (sameState(row as State, other as State)) break;
      if (!sameItem(row, other)) return false;
      at++;
    }
  }
  return true;
}

/** Plain data that waits its turn: what queues have in common. */
export class Pending<T> implements Iterable<T> {
  /** @internal */
  readonly table: Table<Row>;

  /** @internal */
  constructor(table: Table<Row>) {
    this.table = table;
  }

  get size(): number {
    return this.table.size;
  }

  /** The item whose turn it is. */
  peek(): T | undefined {
    const first = this.table.at(0);
    return first && (itemOf(first) as T);
  }

  /** The item whose turn it is, and the queue without it. An empty queue gives `undefined` and itself. */
  pop(): [item: T | undefined, rest: this] {
    const View = this.constructor as new (table: Table<Row>) => this;
    const first = this.table.at(0);
    return first
      ? [itemOf(first) as T, new View(this.table.alter(first[0], () => undefined))]
      : [undefined, this];
  }

  *values(): IterableIterator<T> {
    for (const row of this.table.rows()) yield itemOf(row) as T;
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
  rows: TableFormat<Row>,
  View: new (table: Table<Row>) => Q,
): Mergeable<Q> {
  const self: Mergeable<Q> = defineType({
    builtIn: true,
    description: { kind },
    initial: [],
    read: (state) => new View(rows.read(state)),
    write(view, previous) {
      if (!(view instanceof View)) throw invalidValue(`a value of ${kind}(), such as ${kind}().empty`, view);
      return view.table.write(previous, (row, before) => {
        const cell = (): State => within(view.table.rank(row[0]), () => writeCell(itemOf(row)));
        return before ?? [row[0], cell()];
      });
    },
    // Items never change, so both sides popped this one, or both have the same push.
    merge: (...states) => rows.merge(...states, (_key, _base, ours, theirs) => ours && theirs),
    child(state, key) {
      const row = rows.read(state).at(key as number);
      return row && partOf(row);
    },
    *diff(from, to) {
      const [old, next] = [rows.read(from), rows.read(to)];
      for (const { key, before, after } of rows.changes(from, to)) {
        const [was, is] = [before && partOf(before), after && partOf(after)];
        yield new Turnover(after ? next : old, key, was, is);
      }
    },
    verify: (before, after, verifier) =>
      rows.verify(verifier, View, before, after, ([turn, item]) => {
        if (Array.isArray(turn) && turn.length !== 2) throw malformed("priority queue");
        verifier.id(Array.isArray(turn) ? turn[1] : turn);
        verifier.cell(item as State);
      }),
    alike: (before, after) => sameItems(rows, before, after),
    revert: ({ before, after, now }) =>
      self.read(sameValue(self, after, now) ? before : self.merge(after, now, before)),
  });
  return self;
}
