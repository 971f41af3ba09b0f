import { randomInt } from "node:crypto";
import { MrdtError } from "../../errors.js";
import { Breach, CheckFailure } from "../failure.js";
import { draw } from "./drawing.js";
import { fastCheck } from "./fast-check.js";
import { type ConvergenceOptions, type ConvergenceSetup, setupOf } from "./options.js";
import { findOrderDependence } from "./order.js";
import { Playback } from "./playback.js";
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
  const setup = setupOf(options as ConvergenceOptions<V>);
  const seed = options.seed ?? fastCheck().readConfigureGlobal().seed ?? randomInt(2 ** 31);
  let [merges, sawChange, orderIndependent] = [0, false, true];

  const failure = search(setup, seed, (schedule, isShrinking) => {
    const trial = new Trial(setup, schedule, isShrinking ? REPEATS.shrinking : REPEATS.searching);
    try {
      const playback = trial.run();
      orderIndependent &&= findOrderDependence(setup, playback, ORDERS.searching) === undefined;
      merges += trial.merges;
      sawChange ||= trial.sawChange;
      return undefined;
    } catch (breach) {
      if (!(breach instanceof Breach)) throw breach;
      const { transitions } = trial.playback;
      const { text, steps } = draw(setup, transitions, [...trial.involved, ...transitions.slice(-1)]);
      return new CheckFailure(breach, text, steps, seed);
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
      if (!orderIndependent) witness ??= findWitness(setup, seed);
      return witness;
    },
  };
}

/** Meets the same histories as the checks did, and shrinks the first whose order counts. */
function findWitness<V>(setup: ConvergenceSetup<V>, seed: number): string | undefined {
  return search(setup, seed, (schedule, isShrinking) => {
    const playback = new Playback(setup, schedule);
    try {
      playback.play({});
    } catch (breach) {
      // Shrinking can stray into a history that the checks never met.
      if (breach instanceof Breach) return undefined;
      throw breach;
    }
    return findOrderDependence(setup, playback, isShrinking ? ORDERS.shrinking : ORDERS.searching);
  });
}
