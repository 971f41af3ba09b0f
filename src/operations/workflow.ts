import {
  checkCallback,
  checkOptions,
  hasCode,
  invalidArgument,
  MrdtError,
  messageOf,
  quote,
} from "../errors.js";
import { checkKey, Receipt } from "../repository/receipts.js";
import { Replica } from "../store/replica.js";
import type { RemoteOptions } from "../sync/transport.js";
import { checkChange } from "../type/arguments.js";
import { copyCell, writeCell } from "../type/encoding/cell.js";
import { isPlainObject } from "../type/encoding/plain.js";
import { malformed, type State } from "../type/encoding/state.js";

export interface StepOptions<V, R> {
  /** Plain data, which is committed with the edit. The step resolves to it, also when it is run again. */
  readonly result?: ((after: V, before: V) => R) | undefined;
  /** Makes up for the step if a later one fails. */
  readonly compensate?: ((value: V, result: R) => V) | undefined;
  /** Makes the step and its compensation exclusive updates, so that a retry on any replica knows of them. */
  readonly remote?: string | RemoteOptions | undefined;
  /** The keys of those exclusive updates. By default the step has one of its own. */
  readonly key?: string | readonly string[] | undefined;
}

/** Makes one edit, unless an earlier run of the workflow has. If `change` throws, that is recorded instead. */
export type Step = <V, R = undefined>(
  name: string,
  replica: Replica<V>,
  change: (value: V) => V,
  options?: StepOptions<V, R>,
) => Promise<R>;

/**
 * Runs `body`, or resumes it: under one `id`, each step takes effect once, and gives the same result every time.
 * If a step's failure ends `body`, the steps before it are compensated, last first. Any other error only interrupts
 * the workflow, and calling this again goes on from there.
 */
export async function runWorkflow<T>(id: string, body: (step: Step) => Promise<T>): Promise<T> {
  checkKey(id, "a workflow's id");
  if (typeof body !== "function") throw invalidArgument("an async function that takes the steps", body);
  return new Attempt(id).run(body);
}

/** One attempt at a workflow. All that it knows of earlier ones is in the receipts of their steps. */
class Attempt {
  readonly #id: string;
  readonly #names = new Set<string>();
  readonly #compensations: (() => Promise<unknown>)[] = [];
  #running: Promise<unknown> | undefined;
  /** Once the outcome of a step is open, no other may follow: the next run could take another way from there. */
  #interruption: { readonly error: unknown } | undefined;
  #isOver = false;

  constructor(id: string) {
    this.#id = id;
  }

  async run<T>(body: (step: Step) => Promise<T>): Promise<T> {
    const [outcome] = await Promise.allSettled([(async () => body((...args) => this.#step(...args)))()]);
    this.#isOver = true;
    if (this.#running) {
      await this.#running.catch(() => {});
      this.#interruption ??= { error: this.#misuse("ended while a step was running. Await each step") };
    }
    if (this.#interruption) throw this.#interruption.error;
    if (outcome.status === "fulfilled") return outcome.value;
    if (stemsFromFailure(outcome.reason))
      for (const compensate of this.#compensations.reverse()) await compensate();
    throw outcome.reason;
  }

  async #step<V, R>(
    name: string,
    replica: Replica<V>,
    change: (value: V) => V,
    options: StepOptions<V, R> = {},
  ): Promise<R> {
    try {
      if (this.#interruption) throw this.#interruption.error;
      this.#check(name, replica, change, options);
      const running = this.#take(name, replica, change, options);
      this.#running = running;
      return await running.finally(() => {
        this.#running = undefined;
      });
    } catch (error) {
      if (!hasCode(error, "STEP_FAILED")) this.#interruption ??= { error };
      throw error;
    }
  }

  #check<V, R>(name: string, replica: unknown, change: unknown, options: StepOptions<V, R>): void {
    checkKey(name, "a step's name");
    if (!(replica instanceof Replica)) throw invalidArgument("a replica for the step", replica);
    checkChange(change);
    checkOptions(options, ["result", "compensate", "remote", "key"], "step()");
    checkCallback(options.result, "result");
    checkCallback(options.compensate, "compensate");
    if (options.key !== undefined && options.remote === undefined)
      throw this.#misuse(`gives the step ${quote(name)} a key, but no remote on which to take it`);
    if (this.#isOver) throw this.#misuse(`is over, so the step ${quote(name)} comes too late`);
    if (this.#running)
      throw this.#misuse(`starts ${quote(name)} while another step is running. Await each step`);
    if (this.#names.has(name)) throw this.#misuse(`has two steps named ${quote(name)}`);
    this.#names.add(name);
  }

  async #take<V, R>(
    name: string,
    replica: Replica<V>,
    change: (value: V) => V,
    options: StepOptions<V, R>,
  ): Promise<R> {
    const { result, compensate, remote, key = JSON.stringify(["workflow", this.#id, name]) } = options;
    const edit = async (receipt: Receipt, message: string, make: (value: V) => V): Promise<unknown> => {
      const settings = {
        message: `${message} ${quote(name)} of ${quote(this.#id)}`,
        idempotencyKey: receipt as never,
      };
      if (remote !== undefined) return replica.exclusive(remote, key, make, settings);
      // With `durable: false`, a receipt that was missed or lost would let the next run take another way.
      await Replica.save(replica);
      await replica.update(make, settings);
      return Replica.save(replica);
    };

    const receipt = new Receipt([this.#id, name]);
    await edit(receipt, "Step", (before) => {
      let after: V;
      try {
        after = change(before);
      } catch (error) {
        // A read that failed here may succeed next time, so it must not decide the workflow.
        if (hasCode(error, "DAMAGED", "IO")) throw error;
        receipt.note = writeCell({ failure: messageOf(error) });
        return before;
      }
      receipt.note = writeCell({ result: after instanceof Promise ? undefined : result?.(after, before) });
      return after;
    });

    const note = noteOf(receipt.note);
    if ("failure" in note) {
      const reason = `The step ${quote(name)} of the workflow ${quote(this.#id)} failed: ${note.failure}`;
      throw new MrdtError("STEP_FAILED", reason, { cause: new Error(String(note.failure)) });
    }
    if (compensate) {
      const undo = (value: V): V => compensate(value, noteOf(receipt.note).result as R);
      this.#compensations.push(() => edit(new Receipt([this.#id, name, "compensation"]), "Compensate", undo));
    }
    return note.result as R;
  }

  #misuse(what: string): MrdtError {
    return new MrdtError("INVALID_ARGUMENT", `The workflow ${quote(this.#id)} ${what}.`);
  }
}

/** A step's failure is committed, so every run meets it, also if the step is an inner workflow's. */
function stemsFromFailure(error: unknown): boolean {
  const chain = new Set([error]);
  for (const each of chain) if (each instanceof Error) chain.add(each.cause);
  return [...chain].some((each) => hasCode(each, "STEP_FAILED"));
}

/** A copy of its own each time, since the caller may change it. */
function noteOf(cell: State): Record<string, unknown> {
  const note = copyCell(cell);
  if (!isPlainObject(note)) throw malformed("receipt");
  return note;
}
