import { within } from "../../src/errors.js";
import { mergeStates } from "../../src/type/contract.js";
import { readCell } from "../../src/type/encoding/cell.js";
import type { State } from "../../src/type/encoding/state.js";
import { type Anchor, mergeAncestry, TOP } from "./ancestry.js";
import type { Definition } from "./definition.js";
import { append, byAge, byElement, type Comparator, type Item, pathKeyOf, type Three } from "./item.js";
import { mergeSequences } from "./sequence.js";

/** Merges one relation. Its members merge as a set, less those that fail `isWithin`, and are then put in order. */
export function mergeRelation(
  definition: Definition,
  lists: Three<readonly Item[]>,
  isWithin: (item: Item) => boolean,
): Item[] {
  const { kind, values, compare } = definition;
  const [base, ours, theirs] = [indexOf(lists[0]), indexOf(lists[1]), indexOf(lists[2])];
  const survivors = new Map(
    [...theirs, ...ours].filter(
      ([id, item]) => (!base.has(id) || (ours.has(id) && theirs.has(id))) && isWithin(item),
    ),
  );
  const tie =
    (fallback: Comparator): Comparator =>
    (a, b) =>
      compare?.(readCell(a.element), readCell(b.element)) || fallback(a, b);

  if (kind === "sequence") return mergeSequences(lists, new Set(survivors.keys()), tie(byAge));
  if (kind === "tree" || kind === "forest") {
    const places = mergeAncestry(lists, survivors, tie(byElement));
    return layOut(places, survivors, kind === "tree" ? tie(byElement) : undefined);
  }
  const sorted = [...survivors.values()].sort(byElement);
  if (!values) return sorted;
  return sorted.map((item) => {
    const stateIn = (side: Index): State =>
      side.has(item.id) ? (side.get(item.id)?.value as State) : values.initial;
    const merge = (): State => mergeStates(values, stateIn(base), stateIn(ours), stateIn(theirs));
    return { ...item, value: within(pathKeyOf(item), merge) };
  });
}

type Index = ReadonlyMap<string, Item>;

function indexOf(items: readonly Item[]): Index {
  return new Map(items.map((item) => [item.id, item]));
}

/**
 * The nodes in preorder. With `tie`, a place holds one node: the greatest of those that want it. Each of the
 * others goes on to want the place under the first label of the next greater one.
 */
function layOut(places: ReadonlyMap<string, Anchor>, nodes: Index, tie: Comparator | undefined): Item[] {
  const wanting = new Map<string, Item[]>();
  for (const [id, { parent, label }] of places)
    append(wanting, parent, { ...(nodes.get(id) as Item), label });

  const childrenOf = (parent: string, depth: number): Item[] => {
    const claims = (wanting.get(parent) ?? []).map((item) => ({ ...item, depth }));
    if (!tie) return claims.sort(byElement);
    return claims
      .sort((a, b) => a.label - b.label || tie(b, a))
      .filter((item, i) => {
        const greater = claims[i - 1];
        if (greater?.label !== item.label) return true;
        append(wanting, greater.id, { ...item, label: 0 });
        return false;
      });
  };

  const items: Item[] = [];
  const stack = childrenOf(TOP, 0).reverse();
  for (let item = stack.pop(); item; item = stack.pop()) {
    items.push(item);
    for (const child of childrenOf(item.id, item.depth + 1).reverse()) stack.push(child);
  }
  return items;
}
