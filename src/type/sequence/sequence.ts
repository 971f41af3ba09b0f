import { BTree, type Placed } from "../btree/btree.js";
import { compareTrees, type Match } from "../btree/compare.js";
import type { RowCodec } from "../btree/node.js";
import { Patch } from "../btree/patch.js";
import type { Verifier } from "../contract.js";
import { malformed, type State, sameState } from "../encoding/state.js";
import type { Stamp } from "../stamp.js";
import type { Unwritten } from "../table.js";
import { increasingSubsequence } from "./increasing-subsequence.js";

/*
 * A sequence is a `BTree` of elements that keep their identity when they change or move. As in a rope, nothing
 * is kept of deleted ones.
 */

/** `moved` is the stamp of the element's last move, or `MOVING` until that is committed. */
export type Element = readonly [id: string, value: State | Unwritten<unknown>, moved?: Stamp];

export type Sequence = BTree<Element>;

export const MOVING = "";

const ELEMENTS: RowCodec<Element> = {
  name: "list",
  key: (element) => element[0],
  size: () => 1,
  isRow: (row) =>
    typeof row[0] === "string" && (row.length === 2 || (row.length === 3 && typeof row[2] === "string")),
  checkIds(before, after) {
    const repeated = (rows: readonly Element[]): number => rows.length - new Set(rows.map(([id]) => id)).size;
    const count = repeated(after);
    if (count > 0 && count > repeated(before)) throw malformed("list");
  },
};

/** `check` gets each element that is new or differs. `role` stands for it. */
export function verifySequence(
  verifier: Verifier,
  role: object,
  before: State,
  after: State,
  check: (id: string, before: State | undefined, after: State) => void,
): void {
  verifier.rows(ELEMENTS, before, after, {
    role,
    check([id, state, moved], old) {
      if (moved !== undefined) verifier.id(moved);
      check(id, old?.[1] as State | undefined, state as State);
    },
  });
}

export function readSequence(state: State): Sequence {
  return BTree.read(ELEMENTS, state);
}

export function makeElement(id: string, value: Element[1], moved: Stamp | undefined): Element {
  return moved === undefined ? [id, value] : [id, value, moved];
}

export function sliceSequence(sequence: Sequence, from = 0, to = sequence.size): Placed<Element>[] {
  const elements: Placed<Element>[] = [];
  if (from >= to) return elements;
  for (const placed of sequence.rows(from)) if (elements.push(placed) === to - from) break;
  return elements;
}

/** Elements that were put in together, before position `at` of the old sequence. */
export interface Stretch {
  readonly at: number;
  readonly elements: readonly Element[];
}

/** What became of one element. */
export interface ElementChange {
  readonly before?: Placed<Element>;
  readonly after?: Placed<Element>;
  /** It is in a stretch: new, or moved. */
  readonly placed?: boolean;
}

export interface SequenceDiff {
  /** By id. */
  readonly changes: ReadonlyMap<string, ElementChange>;
  readonly stretches: readonly Stretch[];
}

/** For an element that has stayed only if that takes no other out of its place. */
export const WEAK_CLAIM = 2 ** -26;

/** Where it is open which of two elements passed the other, it was the one that the user moved. */
export function keptOrder(old: Element, next: Element): number {
  return old[2] === next[2] ? 1 : WEAK_CLAIM;
}

/**
 * The difference by identity. `stays` weighs the claim of an element not to have moved, from 0 to 1.
 * The elements that keep their order and weigh the most have stayed.
 */
export function diffSequences(
  before: Sequence,
  after: Sequence,
  stays = (old: Element, next: Element): number => Number(old[2] === next[2]),
): SequenceDiff {
  const comparison = compareTrees(before, after);
  const olds = new Map(comparison.before.map((placed) => [placed.row[0], placed]));
  const matches: (Match & { weight: number; change?: Required<ElementChange> })[] = comparison.shared.map(
    (match) => ({ ...match, weight: match.size }),
  );
  for (const next of comparison.after) {
    const old = olds.get(next.row[0]);
    const weight = old ? stays(old.row, next.row) : 0;
    if (!old || weight === 0) continue;
    const isSame = sameState(old.row as State, next.row as State);
    const change = isSame ? undefined : { before: old, after: next, placed: false };
    matches.push({ before: old.at, after: next.at, size: 1, weight, change });
  }
  matches.sort((a, b) => a.after - b.after);

  const changes = new Map<string, ElementChange>();
  const note = (id: string, change: ElementChange): unknown =>
    changes.set(id, { ...changes.get(id), ...change });
  const stretches: Stretch[] = [];
  const end = { before: before.size, after: after.size, size: 0, change: undefined };
  let [from, start] = [0, 0];
  for (const match of [...increasingSubsequence(matches, ({ weight }) => weight), end]) {
    for (const old of sliceSequence(before, from, match.before)) note(old.row[0], { before: old });
    const added = sliceSequence(after, start, match.after);
    for (const next of added) note(next.row[0], { after: next, placed: true });
    if (added.length > 0) stretches.push({ at: from, elements: added.map(({ row }) => row) });
    if (match.change) note(match.change.after.row[0], match.change);
    [from, start] = [match.before + match.size, match.after + match.size];
  }
  return { changes, stretches };
}

/** Replaces or, with `undefined`, removes the elements at some positions, and puts stretches in, in their order. */
export function patchSequence(
  base: Sequence,
  replaced: ReadonlyMap<number, Element | undefined>,
  stretches: readonly Stretch[],
): Sequence {
  const splices = [
    ...stretches.map(({ at, elements }) => ({ from: at, to: at, rows: elements })),
    ...Array.from(replaced, ([at, element]) => ({ from: at, to: at + 1, rows: element ? [element] : [] })),
  ];
  const patch = new Patch(base);
  for (const { from, to, rows } of splices.sort((a, b) => a.from - b.from)) patch.splice(from, to, rows);
  return patch.apply();
}

/**
 * Writes a view's sequence over the previous state, and stamps the elements that have moved. `writeValue` gives
 * the state of each element that differs.
 */
export function writeSequence(
  view: Sequence,
  previous: State,
  stamp: Stamp,
  writeValue: (element: Placed<Element>, before: State | undefined) => State,
): State {
  const stored = readSequence(previous);
  const { changes, stretches } = diffSequences(stored, view, keptOrder);
  const replaced = new Map<number, Element | undefined>();
  const written = new Map<string, Element>();
  for (const [id, { before, after, placed }] of changes) {
    const moved = before && (placed ? stamp : before.row[2]);
    const element = after && makeElement(id, writeValue(after, before?.row[1] as State | undefined), moved);
    if (element) written.set(id, element);
    if (before && (placed || !sameState(element as State, before.row as State)))
      replaced.set(before.at, placed ? undefined : element);
  }
  const added = stretches.map(({ at, elements }) => ({
    at,
    elements: elements.map(([id]) => written.get(id) as Element),
  }));
  return patchSequence(stored, replaced, added).toState();
}
