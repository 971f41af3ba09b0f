import {
  type Dots,
  defineTable,
  defineType,
  encodePlain,
  invalidValue,
  type Mergeable,
  malformed,
  mergeDots,
  readCell,
  type State,
  type Table,
} from "../../src/type/index.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";

/** A member that was added since the last commit has no dots yet. */
type Row = readonly [member: State, dots: Dots];

const ROWS = defineTable<Row>({
  name: "set",
  builtIn: true,
  isRow: (row) => row.length === 2 && Array.isArray(row[1]) && row[1].length > 0 && row[1].every(isString),
});

function isString(dot: State): boolean {
  return typeof dot === "string";
}

/** An immutable set of plain data, in order. Members are compared by content. */
export class SetValue<T> implements Iterable<T> {
  /** @internal */
  readonly table: Table<Row>;

  /** @internal */
  constructor(table: Table<Row>) {
    this.table = table;
  }

  get size(): number {
    return this.table.size;
  }

  has(member: T): boolean {
    return this.table.get(encodePlain(member)) !== undefined;
  }

  /** Adding a member that is there is an edit too: it wins over a concurrent delete. */
  add(member: T): this {
    const key = encodePlain(member);
    return this.#with(this.table.alter(key, (row) => [row ? row[0] : key, []]));
  }

  delete(member: T): this {
    return this.#with(this.table.alter(encodePlain(member), () => undefined));
  }

  *values(): IterableIterator<T> {
    for (const row of this.table.rows()) yield readCell(row[0]) as T;
  }

  [Symbol.iterator](): IterableIterator<T> {
    return this.values();
  }

  toJSON(): T[] {
    return [...this];
  }

  /** @internal */
  [INSPECT](...args: InspectArguments): string {
    return inspectItems("Set", this, args);
  }

  #with(table: Table<Row>): this {
    return new (this.constructor as new (table: Table<Row>) => this)(table);
  }
}

/** A set of plain data. An add wins over a concurrent delete. */
export function set<T = unknown>(): Mergeable<SetValue<T>> {
  return setType("set", SetValue<T>);
}

/** @internal */
export function setType<S extends SetValue<unknown>>(
  kind: string,
  View: new (table: Table<Row>) => S,
  isMember: (member: State) => boolean = () => true,
): Mergeable<S> {
  return defineType({
    builtIn: true,
    description: { kind },
    initial: [],
    read: (state) => new View(ROWS.read(state)),
    write(view, previous, stamp) {
      if (!(view instanceof View)) throw invalidValue(`a value of ${kind}(), such as ${kind}().empty`, view);
      return view.table.write(previous, ([member, dots], before) =>
        before && dots.length > 0 ? before : [member, [stamp]],
      );
    },
    merge: (...states) =>
      ROWS.merge(...states, (_key, base, ours, theirs) => {
        const dots = mergeDots(base?.[1], ours?.[1], theirs?.[1]);
        return dots.length > 0 ? [((ours ?? theirs) as Row)[0], dots] : undefined;
      }),
    verify: (before, after, verifier) =>
      ROWS.verify(verifier, View, before, after, ([member, dots]) => {
        if (!isMember(member)) throw malformed("set");
        verifier.plain(member);
        verifier.dots(dots);
      }),
    revert(sides, reversal) {
      let table = ROWS.read(sides.now);
      for (const { key, before, after } of ROWS.changes(sides.before, sides.after)) {
        // A member that someone else has added too stays.
        const isTheEdits = (dot: string): boolean => after?.[1].includes(dot) || reversal.isVoid(dot);
        if (!after) table = table.alter(key, (row) => row ?? before);
        else if (!before) table = table.alter(key, (row) => (row?.[1].every(isTheEdits) ? undefined : row));
      }
      return new View(table);
    },
    *diff(from, to) {
      for (const { key, before, after } of ROWS.changes(from, to)) {
        if (before && after) continue;
        yield { id: JSON.stringify(key), detail: { kind: after ? "add" : "remove", value: readCell(key) } };
      }
    },
  });
}
