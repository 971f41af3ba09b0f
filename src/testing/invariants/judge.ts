import { MrdtError, quote } from "../../errors.js";
import { synchronous, whyNoVerdict } from "../failure.js";
import { brief, show, showError } from "../show.js";
import { type Edits, firstEdits, holdsEdit } from "./causality.js";
import type { History } from "./history.js";
import type { InvariantSetup } from "./options.js";
import { type Known, Thrown, type Values } from "./values.js";

/** What is wrong with the last version of a history. */
export type Fault = { readonly reason: string } & (
  | { readonly kind: "invariant"; readonly invariant: string }
  | { readonly kind: "observation"; readonly observed: unknown; readonly serial: readonly unknown[] }
  | { readonly kind: "merge" }
);

/** Holds the last version of a history to the invariants. Each earlier one is the last of a shorter history. */
export class Judge {
  readonly #setup: InvariantSetup;
  readonly #values: Values;
  readonly #sound = new WeakSet<Known>();
  readonly #shown = new WeakMap<Known, string>();

  constructor(setup: InvariantSetup, values: Values) {
    this.#setup = setup;
    this.#values = values;
  }

  faultOf(history: History): Fault | undefined {
    const { end } = history;
    if (end instanceof Thrown) return { kind: "merge", reason: `A merge throws: ${end.reason}` };
    return this.brokenBy(end) ?? (this.#setup.observe && this.#unlikeSerial(history, end));
  }

  brokenBy(version: Known): Fault | undefined {
    if (this.#sound.has(version)) return undefined;
    for (const [invariant, holds] of Object.entries(this.#setup.invariants)) {
      const who = `The invariant ${quote(invariant)}`;
      let result: unknown;
      try {
        result = holds(this.#values.read(version));
      } catch (error) {
        return { kind: "invariant", invariant, reason: `${who} throws: ${showError(error)}` };
      }
      synchronous(result, who);
      const misuse = whyNoVerdict(result);
      if (misuse) throw new MrdtError("INVALID_VALUE", `${who} ${misuse}`);
      if (result === false) return { kind: "invariant", invariant, reason: `${who} does not hold.` };
    }
    this.#sound.add(version);
    return undefined;
  }

  #unlikeSerial(history: History, end: Known): Fault | undefined {
    const shown = this.#show(end);
    const others = new Map<string, Known>();
    for (const serial of this.#serialEnds(history, this.#values.start, 0)) {
      if (this.#show(serial) === shown) return undefined;
      others.set(this.#show(serial), serial);
    }
    const alternatives = Array.from(others.keys(), (other) => brief(other, shown)).join(" or ");
    const serially = others.size > 0 ? `give only ${alternatives}` : "are not all accepted, in any order";
    const [first] = others.keys();
    return {
      kind: "observation",
      reason: `A program observes ${brief(shown, first)}. One at a time, the same calls ${serially}.`,
      observed: this.#observe(end),
      serial: Array.from(others.values(), (serial) => this.#observe(serial)),
    };
  }

  /** Where the calls that are not `done` lead on one replica, in each order that keeps causes first and refuses none. */
  *#serialEnds(history: History, from: Known, done: Edits): Generator<Known> {
    const { outline, edits } = history;
    if (done === firstEdits(edits.length)) return yield from;
    for (const [edit, { call }] of edits.entries()) {
      if (holdsEdit(done, edit) || ((outline.causality[edit] as Edits) & ~done) !== 0) continue;
      const next = this.#values.edit(from, call, edit);
      if (!(next instanceof Thrown)) yield* this.#serialEnds(history, next, done | (1 << edit));
    }
  }

  #show(version: Known): string {
    const shown = this.#shown.get(version) ?? show(this.#observe(version));
    this.#shown.set(version, shown);
    return shown;
  }

  #observe(version: Known): unknown {
    let observed: unknown;
    try {
      observed = this.#setup.observe?.(this.#values.read(version));
    } catch (cause) {
      throw new MrdtError("INVALID_ARGUMENT", `observe threw: ${showError(cause)}`, { cause });
    }
    return synchronous(observed, "observe");
  }
}
