import { invalidValue } from "../../src/errors.js";
import { BTree } from "../../src/type/btree/btree.js";
import { alter, changedRows, find, keyedShape, mergeKeyed, writeKeyed } from "../../src/type/btree/keyed.js";
import { defineType, type Mergeable } from "../../src/type/contract.js";
import { type Dots, isDots, mergeDots } from "../../src/type/dots.js";
import { readCell } from "../../src/type/encoding/cell.js";
import { encodePlain } from "../../src/type/encoding/plain.js";
import type { State } from "../../src/type/encoding/state.js";
import { isRestored, mapSides } from "../../src/type/revert.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";

/** A member that was added since the last commit has no dots yet. */
type Row = readonly [member: State, dots: Dots];

const ROWS = keyedShape<Row>("set", (row) => row.length === 2 && isDots(row[1]));

/** An immutable set of plain data, in order. Members are compared by content. */
export class SetValue<T> implements Iterable<T> {
  /** @internal */
  readonly tree: BTree<Row>;

  /** @internal */
  constructor(tree: BTree<Row>) {
    this.tree = tree;
  }

  get size(): number {
    return this.tree.size;
  }

  has(member: T): boolean {
    return find(this.tree, encodePlain(member)) !== undefined;
  }

  /** Adding a member that is there is an edit too: it wins over a concurrent delete. */
  add(member: T): this {
    const key = encodePlain(member);
    return this.#with(alter(this.tree, key, (row) => [row ? row[0] : key, []]));
  }

  delete(member: T): this {
    return this.#with(alter(this.tree, encodePlain(member), () => undefined));
  }

  *values(): IterableIterator<T> {
    for (const { row } of this.tree.rows()) yield readCell(row[0]) as T;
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

  #with(tree: BTree<Row>): this {
    return new (this.constructor as new (tree: BTree<Row>) => this)(tree);
  }
}

/** A set of plain data. An add wins over a concurrent delete. */
export function set<T = unknown>(): Mergeable<SetValue<T>> {
  return setType("set", SetValue<T>);
}

/** @internal */
export function setType<S extends SetValue<unknown>>(
  kind: string,
  View: new (tree: BTree<Row>) => S,
): Mergeable<S> {
  return defineType({
    description: { kind },
    initial: [],
    read: (state) => new View(BTree.read(ROWS, state)),
    write(view, previous, stamp) {
      if (!(view instanceof View)) throw invalidValue(`a value of ${kind}(), such as ${kind}().empty`, view);
      return writeKeyed<Row>(view.tree, previous, ([member, dots], before) =>
        before && dots.length > 0 ? before : [member, [stamp]],
      );
    },
    merge: mergeKeyed(ROWS, (base, ours, theirs) => {
      const dots = mergeDots(base?.[1], ours?.[1], theirs?.[1]);
      return dots.length > 0 ? [((ours ?? theirs) as Row)[0], dots] : undefined;
    }),
    revert(sides, reversal) {
      const { before, after, now } = mapSides(sides, (state) => BTree.read(ROWS, state));
      let tree = now;
      for (const change of changedRows(before, after)) {
        // A member that someone else has added too stays.
        const isTheEdits = (row: Row): boolean => isRestored(change.after?.[1] ?? [], row[1], reversal);
        if (!change.after) tree = alter(tree, change.key, (row) => row ?? change.before);
        else if (!change.before)
          tree = alter(tree, change.key, (row) => (row && !isTheEdits(row) ? row : undefined));
      }
      return new View(tree);
    },
    *diff(from, to) {
      for (const { key, before, after } of changedRows(BTree.read(ROWS, from), BTree.read(ROWS, to))) {
        if (before && after) continue;
        yield { id: JSON.stringify(key), detail: { kind: after ? "add" : "remove", value: readCell(key) } };
      }
    },
  });
}
