import { randomInt } from "node:crypto";
import fc from "fast-check";
import { MrdtError } from "../errors.js";
import { draw } from "./drawing.js";
import { seededClock, seededRandom, withClock } from "./entropy.js";
import { CheckFailure, Fault } from "./failure.js";
import { History } from "./history.js";
import { type ConvergenceOptions, type Subject, subjectOf } from "./options.js";
import { findOrderDependence } from "./order.js";
import { type Schedule, schedules } from "./schedule.js";
import { Trial } from "./trial.js";

export interface ConvergenceReport {
  readonly seed: number;
  /** The number of three-way merges that were checked, in which both sides had changed. */
  readonly merges: number;
  /** No order of merging was found that gives another value. This is evidence, not proof. */
  readonly orderIndependent: boolean;
  /** Otherwise: a short history, and the order in which its edits merge to another value. */
  readonly witness: string | undefined;
}

/**
 * What is left to chance is tried this many times more often while a finding shrinks. Otherwise a shorter
 * history that has the same fault would often pass by luck.
 */
const SHRINKING_EFFORT = 16;

/**
 * Plays random histories of edits and pulls, and checks every version and merge in them. Throws a
 * {@link CheckFailure} with the shortest failing history that it can find. It is synchronous.
 */
export function checkConvergence<V, I>(options: ConvergenceOptions<V, I>): ConvergenceReport {
  const subject = subjectOf(options as ConvergenceOptions<V>);
  const seed = options.seed ?? fc.readConfigureGlobal().seed ?? randomInt(2 ** 31);
  let [merges, sawChange, orderIndependent] = [0, false, true];

  const failure = search(subject, seed, (schedule, effort) => {
    const trial = new Trial(subject, schedule, effort);
    try {
      const history = trial.run();
      orderIndependent &&= findOrderDependence(subject, history, 1) === undefined;
      merges += trial.merges;
      sawChange ||= trial.sawChange;
      return undefined;
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      const { events } = trial.history;
      const { text, steps } = draw(subject, events, [...trial.involved, ...events.slice(-1)]);
      return new CheckFailure(fault, text, steps, seed);
    }
  });
  if (failure) throw failure;
  if (!sawChange) {
    throw new MrdtError(
      "INVALID_ARGUMENT",
      "No operation made a change that could be seen, so nothing was checked. " +
        "If the value keeps its content in private fields, give it a toJSON(), or pass observe.",
    );
  }

  const witness = orderIndependent
    ? undefined
    : search(subject, seed, (schedule, effort) => {
        const history = new History(subject, schedule);
        try {
          history.play({});
        } catch (fault) {
          // Shrinking can stray into a history that the checks never met.
          if (fault instanceof Fault) return undefined;
          throw fault;
        }
        return findOrderDependence(subject, history, effort);
      });
  return { seed, merges, orderIndependent, witness };
}

/** What `probe` finds in the smallest schedule in which it finds anything. */
function search<V, T>(
  subject: Subject<V>,
  seed: number,
  probe: (schedule: Schedule, effort: number) => T | undefined,
): T | undefined {
  let finding: T | undefined;
  const property = fc.property(schedules(subject), (schedule) => {
    const found = probe(schedule, finding === undefined ? 1 : SHRINKING_EFFORT);
    finding = found ?? finding;
    return found === undefined;
  });
  // Generators may build values that take stamps, so they too run by a seeded clock.
  const { failed, errorInstance } = withClock(seededClock(seededRandom(seed)), () =>
    fc.check(property, { seed, numRuns: subject.runs }),
  );
  if (failed && finding === undefined) throw errorInstance;
  return finding;
}
