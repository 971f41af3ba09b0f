import { MrdtError } from "../errors.js";
import { showError } from "./show.js";

/** What a history can fail. `operation` and `merge` mean that one threw. */
export type Check =
  "convergence" | "determinism" | "invariant" | "merge" | "operation" | "specification" | "storage";

/** A type failed a check. The message has the reason, the shortest history found, and the seed. */
export class CheckFailure extends MrdtError {
  override readonly name: string = "CheckFailure";
  readonly check: Check;
  /** With the same options, this seed finds the same failure. */
  readonly seed: number;
  /** The history, drawn as a graph. */
  readonly history: string;
  /** The number of edits and pulls in it. */
  readonly steps: number;

  /** @internal */
  constructor(fault: Fault, history: string, steps: number, seed: number) {
    super(
      "INVALID_TYPE",
      `The ${fault.check} check failed: ${fault.message}\n\n${history}\n\nReplay it with { seed: ${seed} }.`,
      "cause" in fault ? { cause: fault.cause } : {},
    );
    this.check = fault.check;
    this.seed = seed;
    this.history = history;
    this.steps = steps;
  }
}

/** Ends a run. */
export class Fault extends Error {
  constructor(
    readonly check: Check,
    reason: string,
    options?: ErrorOptions,
  ) {
    super(reason, options);
  }
}

/** Runs code of the user's or of the type's, and blames `check` if it throws. */
export function blaming<T>(check: Check, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw cause instanceof Fault ? cause : new Fault(check, showError(cause), { cause });
  }
}

/** A promise would pass for success, whatever became of it. */
export function synchronous<T>(result: T): T {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw new Error("it returned a promise, but must be synchronous.");
}
