import { Cheapest } from "./cheapest.js";
import type { Exclusions } from "./exclusions.js";
import { racesOf } from "./history.js";
import { LongRuns } from "./long-run.js";
import { proposalOf, sentencesOf } from "./proposal.js";
import type { InvariantReport } from "./report.js";
import type { Counterexample, Search } from "./search.js";
import { violationOf } from "./steps.js";

type Remedy = Pick<InvariantReport, "fix" | "serial">;

/**
 * The cheapest groups under which the search finds nothing. Any policy that works excludes a race in each faulty
 * history. So it takes the cheapest that does so for those found so far, and searches again, until none is left.
 * A fault with no concurrency in it is `serial`: no policy rules it out.
 */
export function repair(search: Search, declared: Exclusions, first: Counterexample): Remedy {
  let races = racesOf(first.history);
  const serial = races.length === 0 ? first : search.run(declared, 1).found;
  if (serial) return { serial: violationOf(search, serial) };

  const cheapest = new Cheapest(search.setup.calls, declared);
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
    const { found, covered } = search.run(exclusions);
    if (!found) {
      const policy = proposalOf(search.setup, groups);
      return { fix: { policy, exclusions: sentencesOf(policy), minimal, covered } };
    }
    races = racesOf(found.history);
    if (races.length === 0) return { serial: violationOf(search, found) };
  }
}
