import { type Causality, type Edits, firstEdits } from "./causality.js";

/** Which replica makes each edit, and how many pulls it takes to do so and then to gather them all. */
interface Cast {
  readonly makers: readonly number[];
  readonly pulls: number;
}

/** The cast with the fewest pulls. A replica never forgets, so it can make only an edit that sees all it holds. */
export function castOf(causality: Causality, replicas: number): Cast {
  const from = (edit: number, held: readonly Edits[]): Cast => {
    const past = causality[edit];
    if (past === undefined) return { makers: [], pulls: held.includes(firstEdits(edit)) ? 0 : 1 };
    let best: Cast = { makers: [], pulls: Number.POSITIVE_INFINITY };
    for (const [replica, holds] of held.entries()) {
      if ((holds & ~past) !== 0 || held.indexOf(holds) < replica) continue;
      const rest = from(edit + 1, held.with(replica, past | (1 << edit)));
      const pulls = rest.pulls + (holds === past ? 0 : 1);
      if (pulls < best.pulls) best = { makers: [replica, ...rest.makers], pulls };
    }
    return best;
  };
  return from(0, new Array<Edits>(replicas).fill(0));
}
