import type { PlainGroup } from "./candidates.js";
import { Cheapest } from "./cheapest.js";
import type { Exclusions } from "./exclusions.js";
import { type Races, racesOf } from "./history.js";
import { LongRuns } from "./long-run.js";
import type { Coverage, Finding, Search } from "./search.js";

export type Repair =
  | { readonly groups: readonly PlainGroup[]; readonly minimal: boolean; readonly covered: Coverage }
  /** A fault with no concurrency in it, which no policy rules out. */
  | { readonly serial: Finding };

/**
 * The cheapest groups under which the search finds nothing. Any policy that works excludes a race in each faulty
 * history. So it takes the cheapest that does so for those found so far, and searches again, until none is left.
 */
export function repair(search: Search, declared: Exclusions, first: Finding): Repair {
  let races: Races = racesOf(first.history);
  const serial = races.length === 0 ? first : search.run(declared, 1).finding;
  if (serial) return { serial };

  const cheapest = new Cheapest(search.subject.calls, declared);
  const longRuns = new LongRuns(search);
  for (;;) {
    const { candidates, minimal } = cheapest.rulingOut(races);
    const groups = candidates.map(({ group }) => group);
    const exclusions = candidates.reduce((all, candidate) => all.with(candidate.exclusions), declared);
    const left = longRuns.raceLeftBy(groups, exclusions);
    if (left) {
      races = left;
      continue;
    }
    const { finding, covered } = search.run(exclusions);
    if (!finding) return { groups, minimal, covered };
    races = racesOf(finding.history);
    if (races.length === 0) return { serial: finding };
  }
}
