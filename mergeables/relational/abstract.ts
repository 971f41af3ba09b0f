import { describeValue, invalidValue, MrdtError, messageOf, quote, within } from "../../src/errors.js";
import { decodePlain, encodePlain } from "../../src/type/encoding/plain.js";
import type { Definition } from "./definition.js";
import { type Abstraction, byElement, confinement, type Item, makeItem } from "./item.js";

/** The relations of a user's value, checked. The items have no identity yet, beyond their content. */
export function abstract(definitions: readonly Definition[], view: unknown): Abstraction {
  const abstraction = new Map<string, readonly Item[]>();
  for (const definition of definitions) {
    const items = within(definition.name, () => {
      const items = itemsOf(definition, view);
      const isWithin = confinement(definition.within, abstraction);
      const stray = items.find((item) => !isWithin(item));
      if (stray) throw refusal(`${mention(stray)} is not within ${quote(definition.within)}.`);
      if (!definition.counted) checkDistinct(definition, items);
      return items;
    });
    abstraction.set(definition.name, items);
  }
  return abstraction;
}

export function mention({ element }: Item): string {
  return typeof element === "object" ? quote(element).slice(0, 80) : describeValue(decodePlain(element));
}

function refusal(reason: string, options: { cause?: unknown } = {}): MrdtError {
  return new MrdtError("INVALID_VALUE", reason, { ...options, path: [] });
}

function checkDistinct({ values, within }: Definition, items: readonly Item[]): void {
  const seen = new Set<string>();
  const twice = items.find(({ key }) => seen.size === seen.add(key).size);
  if (!twice) return;
  if (values) throw refusal(`two entries have the key ${mention(twice)}.`);
  const rule = `an order within ${quote(within)} has each member once, but ${mention(twice)} is there twice.`;
  throw refusal(`${rule} To allow equal elements, leave out within.`);
}

function itemsOf(definition: Definition, view: unknown): Item[] {
  try {
    return convert(definition, definition.abstract(view));
  } catch (cause) {
    if (cause instanceof MrdtError) throw cause;
    throw refusal(`this relation could not be taken of ${describeValue(view)}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

function convert({ kind, labels }: Definition, given: unknown): Item[] {
  const elements = (): Item[] => listOf(given).map((element, i) => within(i, () => itemOf(element)));
  switch (kind) {
    case "sequence":
      return elements();
    case "bag":
      return elements().sort(byElement);
    case "set":
      return [...new Map(elements().map((item) => [item.key, item])).values()].sort(byElement);
    case "entries":
      return entriesOf(given);
    case "forest": {
      const siblings = (nodes: unknown): Child[] =>
        listOf(nodes)
          .map((node) => childOf(node, 0))
          .sort((a, b) => byElement(a.item, b.item));
      return preorder(siblings(given), (node) => siblings(node.children));
    }
    case "tree": {
      const slot = (node: unknown, label: number): Child[] =>
        node === null || node === undefined ? [] : [childOf(node, label)];
      return preorder(slot(given, 0), (node) => labels.flatMap((label, i) => slot(node[label], i)));
    }
  }
}

function itemOf(element: unknown, parts?: Parameters<typeof makeItem>[1]): Item {
  return makeItem(encodePlain(element), parts);
}

function listOf(given: unknown): unknown[] {
  if (!(Symbol.iterator in Object(given))) throw invalidValue("an array or another iterable", given);
  return [...(given as Iterable<unknown>)];
}

function entriesOf(given: unknown): Item[] {
  const items = listOf(given).map((entry, i) =>
    within(i, () => {
      if (!Array.isArray(entry) || entry.length !== 2) throw invalidValue("an entry, [key, value]", entry);
      return itemOf(entry[0], { value: entry[1] });
    }),
  );
  return items.sort(byElement);
}

type Node = Readonly<Record<string, unknown>>;

interface Child {
  readonly node: Node;
  readonly item: Item;
}

function childOf(node: unknown, label: number): Child {
  if (typeof node !== "object" || node === null || !("value" in node))
    throw invalidValue("a node with a value", node);
  return { node, item: itemOf(node.value, { label }) };
}

/** Without recursion, since an unbalanced tree is as deep as it is large. */
function preorder(roots: readonly Child[], childrenOf: (node: Node) => Child[]): Item[] {
  const items: Item[] = [];
  const path: Node[] = [];
  const onPath = new Set<Node | undefined>();
  const stack = roots.map((child) => ({ ...child, depth: 0 })).reverse();
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { node, item, depth } = next;
    while (path.length > depth) onPath.delete(path.pop());
    if (onPath.has(node)) throw refusal(`the node of ${mention(item)} is its own descendant.`);
    path.push(node);
    onPath.add(node);
    items.push({ ...item, depth });
    for (const child of childrenOf(node).reverse()) stack.push({ ...child, depth: depth + 1 });
  }
  return items;
}
