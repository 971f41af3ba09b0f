import {
  isStamp,
  type Mergeable,
  type Reversal,
  type Sides,
  type Stamp,
  type State,
  sameValue,
} from "../../src/type/index.js";

/** For a value that is replaced whole. It is restored unless it was written since, even with an equal value. */
export function restoreUnlessWritten<V>(
  type: Mergeable<V>,
  { before, after, now }: Sides<State>,
  reversal: Reversal,
): V {
  const isTheEdits = (stamp: Stamp): boolean => stampsOf(after).includes(stamp) || reversal.isVoid(stamp);
  return type.read(sameValue(type, after, now) && stampsOf(now).every(isTheEdits) ? before : now);
}

/** Stamps stand at the top of such a state, or of its rows. */
function stampsOf(state: State): Stamp[] {
  return Array.isArray(state) ? state.map((row) => (Array.isArray(row) ? row[0] : row)).filter(isStamp) : [];
}
