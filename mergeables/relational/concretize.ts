import { readCell } from "../../src/type/encoding/cell.js";
import type { State } from "../../src/type/encoding/state.js";
import type { Definition } from "./definition.js";
import type { Item } from "./item.js";

/** A stored relation in the form that `build` gets. */
export function concretize({ kind, labels, values }: Definition, items: readonly Item[]): unknown {
  if (values) return items.map(({ element, value }) => [readCell(element), values.read(value as State)]);
  if (kind === "forest") return nest(items, (children) => ({ children: Object.freeze(nodesOf(children)) }));
  if (kind !== "tree") return items.map(({ element }) => readCell(element));
  const [root = null] = nest(items, (children) =>
    Object.fromEntries(
      labels.map((name, i) => [name, children.find(({ label }) => label === i)?.node ?? null]),
    ),
  );
  return root;
}

interface Built {
  readonly node: object;
  readonly depth: number;
  readonly label: number;
}

function nodesOf(built: readonly Built[]): object[] {
  return built.map(({ node }) => node);
}

/** The roots. Going backwards through a preorder, a node's children are the deeper ones just built. */
function nest(items: readonly Item[], fields: (children: readonly Built[]) => object): object[] {
  const built: Built[] = [];
  for (const { element, depth, label } of items.toReversed()) {
    const children = built.splice(built.findLastIndex((other) => other.depth <= depth) + 1).reverse();
    built.push({ node: Object.freeze({ value: readCell(element), ...fields(children) }), depth, label });
  }
  return nodesOf(built).reverse();
}
