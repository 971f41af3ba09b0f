import { describeValue, invalidArgument, MrdtError, quote } from "../../src/errors.js";
import { checkChange, checkRange } from "../../src/type/arguments.js";
import type { Mergeable } from "../../src/type/contract.js";
import { malformed } from "../../src/type/encoding/state.js";
import { type Element, MOVING } from "../../src/type/sequence/sequence.js";
import { Unwritten } from "../../src/type/table.js";
import { INSPECT, type InspectArguments, inspectItems } from "../inspect.js";
import {
  childIds,
  childrenOf,
  mustFind,
  type NodeRow,
  type Nodes,
  withChildren,
  withoutChild,
} from "./nodes.js";

/** A node with all that is under it, as `toJSON()` gives it. */
export interface TreeNode<V> {
  readonly id: string;
  readonly value: V;
  readonly children: TreeNode<V>[];
}

/** An immutable tree of ordered nodes, each with an id. The parent `null` is the top level. */
export class TreeValue<V> implements Iterable<[string, V]> {
  /** @internal */
  readonly nodes: Nodes;
  readonly #values: Mergeable<V>;

  /** @internal */
  constructor(values: Mergeable<V>, nodes: Nodes) {
    this.nodes = nodes;
    this.#values = values;
  }

  get size(): number {
    return this.nodes.size - 1;
  }

  has(id: string): boolean {
    return this.#find(id) !== undefined;
  }

  get(id: string): V | undefined {
    const row = this.#find(id);
    return row && this.viewOf(row);
  }

  /** `null` at the top level, and `undefined` if there is no such node. */
  parent(id: string): string | null | undefined {
    return this.#find(id)?.[1];
  }

  children(parent: string | null = null): string[] {
    return childIds(this.#parent(parent));
  }

  /** Adds a node, by default as the last child. The id should never have been used in this tree. */
  add(id: string, parent: string | null, value: V, index?: number): TreeValue<V> {
    if (typeof id !== "string") throw invalidArgument("a string as the node's id", id);
    if (this.has(id)) throw new MrdtError("INVALID_VALUE", `The tree has a node ${quote(id)} already.`);
    const nodes = this.nodes.alter(id, (): NodeRow => [id, parent, "", new Unwritten(value), []]);
    return this.#attach(nodes, [id, null], this.#parent(parent)[0], index);
  }

  set(id: string, value: V): TreeValue<V> {
    const [, parent, moved, , children] = this.#node(id);
    return this.#with(this.nodes.alter(id, () => [id, parent, moved, new Unwritten(value), children]));
  }

  update(id: string, change: (value: V) => V): TreeValue<V> {
    checkChange(change);
    return this.set(id, change(this.viewOf(this.#node(id))));
  }

  /** Moves a node with all that is under it. Afterwards it has `index` among its siblings, by default the last. */
  move(id: string, parent: string | null, index?: number): TreeValue<V> {
    const row = this.#node(id);
    for (
      let [above, steps] = [this.#parent(parent), 0];
      above[0] !== null;
      above = mustFind(this.nodes, above[1])
    ) {
      if (above[0] === id)
        throw new MrdtError("INVALID_VALUE", `Cannot move the node ${quote(id)} under itself.`);
      if (++steps > this.size) throw malformed("tree");
    }
    const nodes = this.#detach(row).alter(id, (): NodeRow => [id, parent, row[2], row[3], row[4]]);
    return this.#attach(nodes, [id, null, MOVING], parent, index);
  }

  /** Deletes a node with all that is under it. */
  delete(id: string): TreeValue<V> {
    const row = this.#find(id);
    if (!row) return this;
    let nodes = this.#detach(row);
    for (const [gone] of this.#walk([id])) nodes = nodes.alter(gone, () => undefined);
    return this.#with(nodes);
  }

  /** In document order: each node before its children. */
  *[Symbol.iterator](): IterableIterator<[string, V]> {
    for (const row of this.#walk(this.children())) yield [row[0] as string, this.viewOf(row)];
  }

  toJSON(): TreeNode<V>[] {
    const lists = new Map<string | null, TreeNode<V>[]>([[null, []]]);
    for (const row of this.#walk(this.children())) {
      const node = { id: row[0] as string, value: this.viewOf(row), children: [] };
      lists.set(node.id, node.children).get(row[1])?.push(node);
    }
    return lists.get(null) as TreeNode<V>[];
  }

  /** @internal */
  [INSPECT](...args: InspectArguments): string {
    return this.#print("Tree", null, args);
  }

  /** @internal */
  viewOf([, , , value]: NodeRow): V {
    return value instanceof Unwritten ? (value.view as V) : this.#values.read(value);
  }

  #print(name: string, parent: string | null, args: InspectArguments): string {
    const ids = this.children(parent);
    return inspectItems(
      name,
      { size: ids.length, [Symbol.iterator]: () => ids.values() },
      args,
      (id, show) => {
        const below = { [INSPECT]: (...inner: InspectArguments) => this.#print("children", id, inner) };
        const row = this.#node(id);
        return `${show(id)} => ${show(this.viewOf(row))}${childrenOf(row).size > 0 ? ` ${show(below)}` : ""}`;
      },
    );
  }

  *#walk(ids: readonly string[]): Generator<NodeRow> {
    const waiting = ids.toReversed();
    for (let steps = 1; waiting.length > 0; steps++) {
      if (steps > this.size) throw malformed("tree");
      const row = mustFind(this.nodes, waiting.pop() as string);
      yield row;
      for (const child of childIds(row).reverse()) waiting.push(child);
    }
  }

  #find(id: unknown): NodeRow | undefined {
    return typeof id === "string" ? this.nodes.get(id) : undefined;
  }

  #node(id: string): NodeRow {
    const row = this.#find(id);
    if (!row)
      throw new MrdtError(
        "OUT_OF_RANGE",
        `Expected the id of a node in the tree, but got ${describeValue(id)}.`,
      );
    return row;
  }

  #parent(id: string | null): NodeRow {
    return id === null ? mustFind(this.nodes, null) : this.#node(id);
  }

  #detach([id, parent]: NodeRow): Nodes {
    return withChildren(
      this.nodes,
      parent,
      (children) => new Unwritten(withoutChild(children, id as string)),
    );
  }

  #attach(nodes: Nodes, child: Element, parent: string | null, index: number | undefined): TreeValue<V> {
    return this.#with(
      withChildren(nodes, parent, (children) => {
        const at = index === undefined ? children.size : index;
        checkRange("The index among the children", at, 0, children.size);
        return new Unwritten(children.splice(at, at, [child]));
      }),
    );
  }

  #with(nodes: Nodes): TreeValue<V> {
    return new TreeValue(this.#values, nodes);
  }
}
