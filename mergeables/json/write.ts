import { within } from "../../src/errors.js";
import { writeCell } from "../../src/type/encoding/cell.js";
import { compareKeys } from "../../src/type/encoding/key-order.js";
import { type State, sameState } from "../../src/type/encoding/state.js";
import { Incarnations } from "../../src/type/incarnations.js";
import { isRestoring } from "../../src/type/revert.js";
import {
  type Element,
  makeElement,
  readSequence,
  type Sequence,
  sliceSequence,
  writeSequence,
} from "../../src/type/sequence/sequence.js";
import type { Stamp } from "../../src/type/stamp.js";
import { Unwritten } from "../../src/type/table.js";
import { align, commonEnds } from "../array/align.js";
import { checkDepth } from "./check.js";
import { orderKeys } from "./key-order.js";
import {
  closeNode,
  contentAs,
  contentBehind,
  isViewOf,
  type Json,
  MEMBERS,
  type Member,
  membersInOrder,
  openNode,
  readNode,
} from "./node.js";

type WritePart = (key: string | number, view: Json, previous: State | undefined) => State;

/** Finds what changed by comparing `view` with what `previous` reads as. `undefined` is no previous value. */
export function writeNode(view: Json, previous: State | undefined, stamp: Stamp, depth = 0): State {
  const old = openNode(previous ?? null);
  if (typeof view !== "object" || view === null) {
    const isScalar = previous !== undefined && old.kind === "scalar";
    const content = writeCell(view, isScalar ? old.content : undefined);
    return isScalar && content === old.content ? previous : closeNode({ kind: "scalar", stamp, content });
  }
  if (previous && isViewOf(view, previous)) return previous;
  checkDepth(depth);
  const writePart: WritePart = (key, part, before) =>
    within(key, () => writeNode(part, before, stamp, depth + 1));
  const kind = Array.isArray(view) ? "array" : "object";
  const content = Array.isArray(view)
    ? writeArray(view, contentAs(kind, old), stamp, writePart)
    : writeObject(view as Record<string, Json>, contentAs(kind, old), stamp, writePart);
  if (old.kind !== kind) return closeNode({ kind, stamp, content });
  return sameState(content, old.content) ? (previous as State) : closeNode({ ...old, content });
}

function writeArray(view: readonly Json[], previous: State, stamp: Stamp, writePart: WritePart): State {
  const write = (sequence: Sequence): State =>
    writeSequence(sequence, previous, stamp, ({ at }, before) => writePart(at, view[at] as Json, before));
  // Elements that an undo brings back keep their ids, by which earlier edits know them.
  const restored = isRestoring() ? contentBehind(view) : undefined;
  if (restored) return write(readSequence(restored));

  const elements = sliceSequence(readSequence(previous)).map(({ row }) => row);
  const olds = elements.map(([, node]) => readNode(node as State));
  const next = align(olds, view).map((origin, i): Element => {
    const item = view[i] as Json;
    if (origin === undefined) return [`${stamp}.${i.toString(36)}`, new Unwritten(item)];
    const element = elements[origin] as Element;
    return Object.is(olds[origin], item) ? element : makeElement(element[0], new Unwritten(item), element[2]);
  });
  // Leaving the unchanged ends in their stored chunks spares the comparison of their rows.
  const [start, end] = commonEnds(elements, next);
  const sequence = readSequence(previous).splice(
    start,
    elements.length - end,
    next.slice(start, next.length - end),
  );
  return write(sequence);
}

function writeObject(
  view: Readonly<Record<string, Json>>,
  previous: State,
  stamp: Stamp,
  writePart: WritePart,
): State {
  const members = membersInOrder(previous);
  const olds = new Map(members.map((member) => [member[0], member]));
  const orders = orderKeys(Object.keys(view), members);
  const changed: Member[] = [];
  for (const [key, order] of orders) {
    const old = olds.get(key);
    const node = writePart(key, view[key] as Json, old?.[2]);
    if (!old || node !== old[2] || order !== old[3])
      changed.push([key, old?.[1] ?? Incarnations.begin(stamp), node, order]);
  }
  let table = MEMBERS.read(previous);
  for (const [key] of members) if (!orders.has(key)) table = table.alter(key, () => undefined);
  return table.putAll(changed.sort((a, b) => compareKeys(a[0], b[0]))).btree.toState();
}
