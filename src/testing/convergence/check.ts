import { randomInt } from "node:crypto";
import { MrdtError } from "../../errors.js";
import { CheckFailure, Fault } from "../failure.js";
import { draw } from "./drawing.js";
import { fastCheck } from "./fast-check.js";
import { History } from "./history.js";
import { type ConvergenceOptions, type Subject, subjectOf } from "./options.js";
import { findOrderDependence } from "./order.js";
import { search } from "./search.js";
import { Trial } from "./trial.js";

export interface ConvergenceReport {
  readonly seed: number;
  /** The number of three-way merges that were checked, in which both sides had changed. */
  readonly merges: number;
  /** No order of merging was found that gives another value. This is evidence, not proof. */
  readonly orderIndependent: boolean;
  /** Otherwise: a short history, and the order in which its edits merge to another value. Shrunk when first read. */
  readonly witness: string | undefined;
}

/*
 * How often a merge is repeated, and in how many other orders a version's edits are merged. Both try harder while
 * a finding shrinks, or a shorter history with the same fault would often pass by luck.
 */
const REPEATS = { searching: 1, shrinking: 16 };
const ORDERS = { searching: 2, shrinking: 6 };

/**
 * Plays random histories of edits and pulls, and checks every version and merge in them. Throws a
 * {@link CheckFailure} with the shortest failing history that it can find. It is synchronous.
 */
export function checkConvergence<V, I>(options: ConvergenceOptions<V, I>): ConvergenceReport {
  const subject = subjectOf(options as ConvergenceOptions<V>);
  const seed = options.seed ?? fastCheck().readConfigureGlobal().seed ?? randomInt(2 ** 31);
  let [merges, sawChange, orderIndependent] = [0, false, true];

  const failure = search(subject, seed, (schedule, isShrinking) => {
    const trial = new Trial(subject, schedule, isShrinking ? REPEATS.shrinking : REPEATS.searching);
    try {
      const history = trial.run();
      orderIndependent &&= findOrderDependence(subject, history, ORDERS.searching) === undefined;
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

  let witness: string | undefined;
  return {
    seed,
    merges,
    orderIndependent,
    get witness(): string | undefined {
      if (!orderIndependent) witness ??= findWitness(subject, seed);
      return witness;
    },
  };
}

/** Meets the same histories as the checks did, and shrinks the first whose order counts. */
function findWitness<V>(subject: Subject<V>, seed: number): string | undefined {
  return search(subject, seed, (schedule, isShrinking) => {
    const history = new History(subject, schedule);
    try {
      history.play({});
    } catch (fault) {
      // Shrinking can stray into a history that the checks never met.
      if (fault instanceof Fault) return undefined;
      throw fault;
    }
    return findOrderDependence(subject, history, isShrinking ? ORDERS.shrinking : ORDERS.searching);
  });
}
