import type { Mergeable, Merger, Reversal, Sides } from "../contract.js";
import { sameValue } from "../diff.js";
import type { State } from "../encoding/state.js";
import { mapSides, revertView } from "../revert.js";
import { sameElements } from "./diff.js";
import { mergeSequences } from "./merge.js";
import {
  diffSequences,
  type Element,
  makeElement,
  patchSequence,
  readSequence,
  type Sequence,
} from "./sequence.js";

/** The present sequence without what the edit did. An element that it added stays if it was changed since. */
export function revertSequence(
  values: Mergeable<unknown>,
  sides: Sides<State>,
  reversal: Reversal,
): Sequence {
  const { before, after, now } = mapSides(sides, readSequence);
  if (sameElements(values, sides.after, sides.now)) return before;
  const items: Merger = {
    initial: values.initial,
    merge: (base, ours, theirs) =>
      values.write(
        revertView(values, { before: theirs, after: base, now: ours }, reversal),
        ours,
        reversal.stamp,
      ),
  };

  const edit = diffSequences(before, after).changes;
  const dropped = new Map<number, undefined>();
  const adjusted = new Map<number, Element>();
  for (const [id, { before: made, after: present }] of diffSequences(after, now).changes) {
    if (!made || !present) continue;
    const [was, is, moved] = [made.row[1] as State, present.row[1] as State, present.row[2]];
    if (edit.has(id) && !edit.get(id)?.before && !sameValue(values, was, is)) {
      // Left out of the base, it counts as the present's own.
      dropped.set(made.at, undefined);
      adjusted.set(present.at, makeElement(id, items.merge(was, is, values.initial), moved));
    } else if (moved === undefined || reversal.isVoid(moved)) {
      // Being put back is no move that could overrule the edit's.
      adjusted.set(present.at, makeElement(id, is, made.row[2]));
    }
  }
  return mergeSequences(items, patchSequence(after, dropped, []), patchSequence(now, adjusted, []), before);
}
