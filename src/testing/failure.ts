import { describeValue, MrdtError } from "../errors.js";
import { isPlainObject } from "../type/encoding/plain.js";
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
  constructor(breach: Breach, history: string, steps: number, seed: number) {
    super(
      "INVALID_TYPE",
      `The ${breach.check} check failed: ${breach.message}\n\n${history}\n\nReplay it with { seed: ${seed} }.`,
      "cause" in breach ? { cause: breach.cause } : {},
    );
    this.check = breach.check;
    this.seed = seed;
    this.history = history;
    this.steps = steps;
  }
}

/** A failed check, which ends a run. With the history and the seed, it becomes a `CheckFailure`. */
export class Breach extends Error {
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
    throw cause instanceof Breach ? cause : new Breach(check, showError(cause), { cause });
  }
}

/** A promise would pass for success, whatever became of it. Without `who`, the error is one for `blaming` to report. */
export function synchronous<T>(result: T, who?: string): T {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  if (who) throw new MrdtError("INVALID_VALUE", `${who} returned a promise. It must be synchronous.`);
  throw new Error("it returned a promise, but must be synchronous.");
}

/**
 * Why the result of a user's condition is no verdict, if it is not. Only `false` fails, so a count, a list of faults
 * or a message would pass whatever it said. An instance of a class may be the chain that an assertion returns.
 */
export function whyNoVerdict(result: unknown): string | undefined {
  if (result === undefined || typeof result === "boolean") return undefined;
  if (typeof result === "object" && result !== null && !isPlainObject(result) && !(Symbol.iterator in result))
    return undefined;
  return `returned ${describeValue(result)}. It must return true or false, or else throw and return nothing.`;
}

/** Whether a user's condition holds, by its result. */
export function holds(result: unknown): boolean {
  const reason = whyNoVerdict(synchronous(result));
  if (reason) throw new Error(`it ${reason}`);
  return result !== false;
}
