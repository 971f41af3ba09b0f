import { BTree } from "../../src/type/btree/btree.js";
import { isCount, type RowCodec } from "../../src/type/btree/node.js";
import type { Verifier } from "../../src/type/contract.js";
import { malformed, type State, sameState } from "../../src/type/encoding/state.js";
import { isStamp } from "../../src/type/stamp.js";
import type { Definition, Kind } from "./definition.js";
import { type Item, makeItem } from "./item.js";

type Row = readonly [element: State, ...columns: State[]];

type Column = "stamp" | "copy" | "depth" | "label" | "value";

const FITS: Readonly<Record<Column, (state: State | undefined) => boolean>> = {
  stamp: (state) => state === "" || isStamp(state),
  copy: isCount,
  depth: isCount,
  label: isCount,
  value: () => true,
};

/** A row is an element, and then these parts of its item. */
function layout(...columns: Column[]): RowCodec<Row> & { readonly columns: readonly Column[] } {
  return {
    name: "relation",
    columns,
    key: (row) => row.slice(0, columns[0] === "stamp" ? 3 : 1),
    size: () => 1,
    isRow: (row) => row.length === columns.length + 1 && columns.every((name, i) => FITS[name](row[i + 1])),
  };
}

const LAYOUTS = {
  set: layout(),
  entries: layout("value"),
  bag: layout("stamp", "copy"),
  sequence: layout("stamp", "copy"),
  forest: layout("stamp", "copy", "depth"),
  tree: layout("stamp", "copy", "depth", "label"),
} as const;

export function readItems(kind: Kind, state: State, labels: number): Item[] {
  const codec = LAYOUTS[kind];
  const items = Array.from(BTree.read(codec, state).rows(), ({ row }) => {
    const parts: Record<string, unknown> = {};
    for (const [i, name] of codec.columns.entries()) parts[name] = row[i + 1];
    return makeItem(row[0], parts);
  });
  const isSound =
    new Set(items.map(({ id }) => id)).size === items.length &&
    items.every(({ depth }, i) => depth <= (items[i - 1]?.depth ?? -1) + 1) &&
    (kind !== "tree" || fitsSlots(items, labels));
  if (!isSound) throw malformed(codec.name);
  return items;
}

/** Checks each row of a relation by itself. */
export function verifyRows(definition: Definition, before: State, after: State, verifier: Verifier): void {
  const { kind, values, counted } = definition;
  const codec = LAYOUTS[kind];
  verifier.rows(codec, before, after, {
    role: definition,
    check([element, second, copy], old) {
      verifier.plain(element);
      if (values) verifier.part(values, old?.[1], second as State);
      else if (!counted && codec.columns.length > 0 && (second !== "" || copy !== 0))
        throw malformed(codec.name);
    },
  });
}

/** Whether there is one root, and each node's children have rising labels below `labels`. */
function fitsSlots(items: readonly Item[], labels: number): boolean {
  const lastLabels: number[] = [];
  return items.every(({ depth, label }) => {
    const fits = label > (lastLabels[depth] ?? -1) && label < (depth === 0 ? 1 : labels);
    lastLabels.length = depth;
    lastLabels.push(label);
    return fits;
  });
}

/** Keeps the chunks of `previous` before the first change and after the last. */
export function writeItems(kind: Kind, items: readonly Item[], previous: State): State {
  const codec = LAYOUTS[kind];
  const tree = BTree.read(codec, previous);
  const old = Array.from(tree.rows(), ({ row }) => row);
  const rows = items.map((item): Row => [item.element, ...codec.columns.map((name) => item[name] as State)]);
  const most = Math.min(old.length, rows.length);
  let [head, tail] = [0, 0];
  while (head < most && sameState(old[head], rows[head])) head++;
  if (head === old.length && head === rows.length) return previous;
  while (head + tail < most && sameState(old.at(-1 - tail), rows.at(-1 - tail))) tail++;
  return tree.splice(head, old.length - tail, rows.slice(head, rows.length - tail)).toState();
}
