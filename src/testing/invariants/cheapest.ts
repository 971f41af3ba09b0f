import { firstWhere } from "../../type/btree/search.js";
import { type Candidate, Candidates } from "./candidates.js";
import type { Exclusions } from "./exclusions.js";
import type { Races } from "./history.js";
import type { SampleCall } from "./options.js";

export interface ChosenGroups {
  readonly candidates: readonly Candidate[];
  /** `false` if there were too many choices to compare them all. */
  readonly minimal: boolean;
}

/** Faulty histories that are linked by the operations that race in them, with the groups that rule them all out. */
interface Cluster extends ChosenGroups {
  readonly faulty: readonly Races[];
  readonly operations: ReadonlySet<string>;
}

interface Attempt {
  readonly candidates: readonly Candidate[];
  readonly exclusions: Exclusions;
  /** The pairs of operations that it adds, then the pairs of calls, then the groups. Less is better. */
  readonly cost: readonly number[];
}

/** After so many attempts for one cluster, it builds on the best so far and never turns back. */
const MAX_ATTEMPTS = 20_000;

/** The cheapest groups to add to a policy, so that it excludes a race in each of a growing set of histories. */
export class Cheapest {
  readonly #candidates: Candidates;
  #clusters: readonly Cluster[] = [];

  constructor(
    readonly calls: readonly SampleCall[],
    readonly declared: Exclusions,
    readonly maxAttempts = MAX_ATTEMPTS,
  ) {
    this.#candidates = new Candidates(calls);
  }

  /** Clusters share no operation, so their costs add up, and only the one that grows is chosen anew. */
  rulingOut(races: Races): ChosenGroups {
    const involved = races.flat().map(({ operation }) => operation);
    const linked = this.#clusters.filter(({ operations }) => involved.some((name) => operations.has(name)));
    const faulty = [...linked.flatMap((cluster) => cluster.faulty), races];
    const operations = new Set(faulty.flat(2).map(({ operation }) => operation));
    const others = this.#clusters.filter((cluster) => !linked.includes(cluster));
    this.#clusters = [...others, { faulty, operations, ...this.#choose(faulty) }];
    return {
      candidates: this.#clusters.flatMap(({ candidates }) => candidates),
      minimal: this.#clusters.every(({ minimal }) => minimal),
    };
  }

  /** Always extends the cheapest attempt. No group lowers the cost, so the first that leaves no history is minimal. */
  #choose(faulty: readonly Races[]): ChosenGroups {
    const fewestGroups = new Map<string, number>();
    /** The cheapest is last. */
    const waiting: Attempt[] = [{ candidates: [], exclusions: this.declared, cost: [] }];
    for (let minimal = true; ; ) {
      const attempt = waiting.pop() as Attempt;
      const races = faulty.find((pairs) => !pairs.some(([a, b]) => attempt.exclusions.has(a, b)));
      if (!races) return { candidates: attempt.candidates, minimal };

      if (fewestGroups.size > this.maxAttempts) minimal = false;
      if (!minimal) waiting.length = 0;
      for (const candidate of races.flatMap(([a, b]) => this.#candidates.between(a, b))) {
        const candidates = [...attempt.candidates, candidate];
        const exclusions = attempt.exclusions.with(candidate.exclusions);
        const pairs = String(exclusions);
        if (minimal && (fewestGroups.get(pairs) ?? Number.POSITIVE_INFINITY) <= candidates.length) continue;
        fewestGroups.set(pairs, candidates.length);
        const cost = [...this.#addedPairs(exclusions), candidates.length];
        const place = firstWhere(waiting, (other) => compare(other.cost, cost) <= 0);
        waiting.splice(place, 0, { candidates, exclusions, cost });
      }
    }
  }

  #addedPairs(exclusions: Exclusions): [ofOperations: number, ofCalls: number] {
    const pairs = this.calls.flatMap((a) =>
      this.calls
        .slice(a.index)
        .filter((b) => exclusions.has(a, b) && !this.declared.has(a, b))
        .map((b) => JSON.stringify([a.operation, b.operation])),
    );
    return [new Set(pairs).size, pairs.length];
  }
}

function compare(a: readonly number[], b: readonly number[]): number {
  return a.map((count, i) => count - (b[i] as number)).find((difference) => difference !== 0) ?? 0;
}
