import { within } from "../../errors.js";
import { type Merger, mergeStates } from "../contract.js";
import { compareKeys } from "../encoding/key-order.js";
import { type State, sameState } from "../encoding/state.js";
import { settleImplicitMoves } from "./implicit-moves.js";
import {
  diffSequences,
  type Element,
  type ElementChange,
  makeElement,
  patchSequence,
  type Sequence,
  type SequenceDiff,
  type Stretch,
  WEAK_CLAIM,
} from "./sequence.js";

/**
 * Merges by identity. A delete wins over a change or a move, and of two moves the later wins. Each stretch of
 * new or moved elements stays whole, after the base's element that was on its left, even if that is now gone.
 * At one place, the stretch begun later comes first.
 */
export function mergeSequences(values: Merger, base: Sequence, ours: Sequence, theirs: Sequence): Sequence {
  let [common, left, right] = [base, diffSequences(base, ours), diffSequences(base, theirs)];
  const twins = twinsOf(values, left, right);
  if (twins.length > 0) {
    common = patchSequence(base, new Map(), twins);
    [left, right] = [diffSequences(common, ours), diffSequences(common, theirs)];
  }

  if (isReordered(left) || isReordered(right))
    [left, right] = [
      diffSequences(common, ours, sparing(right)),
      diffSequences(common, theirs, sparing(left)),
    ];

  const replaced = new Map<number, Element | undefined>();
  const placed = new Map<string, { readonly by: SequenceDiff; readonly element: Element }>();
  for (const id of new Set([...left.changes.keys(), ...right.changes.keys()])) {
    const [our, their] = [left.changes.get(id), right.changes.get(id)];
    const [by, { before, after, placed: isPlaced }] = decidesPlace(our, their)
      ? [left, our as ElementChange]
      : [right, their as ElementChange];
    const element = our && their ? mergeElement(values, our, their, after?.row[2]) : after?.row;
    if (before) replaced.set(before.at, isPlaced ? undefined : element);
    if (element && isPlaced) placed.set(id, { by, element });
  }

  const stretches = [left, right]
    .flatMap((side) => side.stretches.map((stretch) => ({ side, stretch, begun: begun(stretch) })))
    .sort((a, b) => compareKeys(b.begun, a.begun))
    .map(({ side, stretch }) => ({
      at: stretch.at,
      elements: stretch.elements.flatMap(([id]) => {
        const winner = placed.get(id);
        return winner?.by === side ? [winner.element] : [];
      }),
    }));
  const isRemoved = (at: number): boolean => replaced.has(at) && !replaced.get(at);
  return patchSequence(common, replaced, settleImplicitMoves(stretches, isRemoved, [left, right]));
}

/** Whether an element has changed its place with no move to show for it. */
function isReordered({ changes }: SequenceDiff): boolean {
  return [...changes.values()].some(
    ({ before, after, placed }) => placed && before && before.row[2] === after?.row[2],
  );
}

/** Where two elements have swapped, the one that the other side deleted counts as having moved. */
function sparing({ changes }: SequenceDiff): (old: Element, next: Element) => number {
  return (old, next) =>
    old[2] !== next[2] ? 0 : changes.has(old[0]) && !changes.get(old[0])?.after ? WEAK_CLAIM : 1;
}

/** A stretch ranks by its oldest element, which stays the same as more is added at either of its ends. */
function begun({ elements }: Stretch): State {
  return elements.map(rank).reduce((least, next) => (compareKeys(next, least) < 0 ? next : least));
}

/** When the element came to its place. */
function rank(element: Element | undefined): State {
  return element ? [element[2] ?? element[0], element[0]] : null;
}

function decidesPlace(our: ElementChange | undefined, their: ElementChange | undefined): boolean {
  if (!our || !their) return our !== undefined;
  if (!our.placed || !their.placed) return !their.placed;
  return compareKeys(rank(our.after?.row), rank(their.after?.row)) >= 0;
}

function mergeElement(
  values: Merger,
  { before, after: ours }: ElementChange,
  { after: theirs }: ElementChange,
  moved: Element[2],
): Element | undefined {
  if (!before || !ours || !theirs) return undefined;
  const states = [before, ours, theirs].map(({ row }) => row[1]) as [State, State, State];
  return makeElement(
    before.row[0],
    within(ours.at, () => mergeStates(values, ...states)),
    moved,
  );
}

/** What both sides have though the base lacks it (one value, committed twice), as it is added to the base. */
function twinsOf(values: Merger, ours: SequenceDiff, theirs: SequenceDiff): Stretch[] {
  const twinOf = ([id, value, moved]: Element): Element[] => {
    const { before, after } = theirs.changes.get(id) ?? {};
    if (before || !after) return [];
    return [
      makeElement(id, sameState(value as State, after.row[1] as State) ? value : values.initial, moved),
    ];
  };
  return ours.stretches
    .map(({ at, elements }) => ({ at, elements: elements.flatMap(twinOf) }))
    .filter(({ elements }) => elements.length > 0);
}
