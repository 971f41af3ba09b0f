/** A set of edits, with bit `i` for edit `i`. */
export type Edits = number;

/**
 * For each edit of a history, in the order of their stamps, the edits that it was made on.
 *
 * A version's value depends on its edits alone, so this says all that matters about the syncs in a history,
 * however many there were. Clocks may be wrong, so stamps can come in any order that keeps causes first.
 */
export type Causality = readonly Edits[];

export function firstEdits(count: number): Edits {
  return 2 ** count - 1;
}

export function holdsEdit(edits: Edits, edit: number): boolean {
  return ((edits >> edit) & 1) === 1;
}

/** Those of `edits` that no other of them was made on. */
export function headsAmong(causality: Causality, edits: Edits): number[] {
  const members = [...causality.keys()].filter((edit) => holdsEdit(edits, edit));
  return members.filter((edit) => !members.some((other) => holdsEdit(causality[other] as Edits, edit)));
}

/** The earlier edits that `edit` did not see. */
export function concurrentWith(causality: Causality, edit: number): number[] {
  return [...causality.keys()].slice(0, edit).filter((other) => !holdsEdit(causality[edit] as Edits, other));
}

/**
 * Every way in which so many replicas can make `size` edits, the serial one first. By Dilworth's theorem,
 * those are the ways in which no more edits than replicas are all concurrent.
 */
export function* causalities(size: number, replicas: number): Generator<Causality> {
  if (size === 0) return yield [];
  const all = firstEdits(size - 1);
  for (const earlier of causalities(size - 1, replicas)) {
    for (let seen = all; seen >= 0; seen--) {
      const isVersion = earlier.every((past, edit) => !holdsEdit(seen, edit) || (past & ~seen) === 0);
      if (isVersion && mostConcurrent(earlier, all & ~seen) < replicas) yield [...earlier, seen];
    }
  }
}

function mostConcurrent(causality: Causality, edits: Edits): number {
  if (edits === 0) return 0;
  const last = 31 - Math.clz32(edits);
  const others = edits & ~(1 << last);
  const beside = others & ~(causality[last] as Edits);
  return Math.max(mostConcurrent(causality, others), 1 + mostConcurrent(causality, beside));
}
