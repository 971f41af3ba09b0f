import { withClock } from "../../type/stamp.js";
import { seededClock, seededRandom } from "../entropy.js";
import { fastCheck } from "./fast-check.js";
import type { ConvergenceSetup } from "./options.js";
import { type Schedule, schedules, shorterSchedules } from "./schedule.js";

/** What `probe` finds in the smallest schedule in which it finds anything. */
export function search<V, T>(
  setup: ConvergenceSetup<V>,
  seed: number,
  probe: (schedule: Schedule, isShrinking: boolean) => T | undefined,
): T | undefined {
  const fc = fastCheck();
  let best: { readonly schedule: Schedule; readonly finding: T } | undefined;
  const finds = (schedule: Schedule): boolean => {
    const finding = probe(schedule, best !== undefined);
    if (finding !== undefined) best = { schedule, finding };
    return finding !== undefined;
  };
  const shorten = (schedule: Schedule): boolean => {
    for (const shorter of shorterSchedules(schedule)) if (finds(shorter)) return true;
    return false;
  };

  // Generators may build values that take stamps, so they too run by a seeded clock.
  return withClock(seededClock(seededRandom(seed)), () => {
    const property = fc.property(schedules(setup), (schedule) => !finds(schedule));
    const { failed, errorInstance } = fc.check(property, { seed, numRuns: setup.runs });
    if (failed && !best) throw errorInstance;
    while (best && shorten(best.schedule));
    return best?.finding;
  });
}
