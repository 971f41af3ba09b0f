import { MrdtError, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { mergeStates } from "../../type/contract.js";
import { Link } from "../../type/encoding/chunk.js";
import { type State, sameState } from "../../type/encoding/state.js";
import { newStamp, withClock } from "../../type/stamp.js";
import { seededClock } from "../entropy.js";
import { synchronous } from "../failure.js";
import { showError } from "../show.js";
import type { InvariantSetup, SampleCall } from "./options.js";

/** A state with a number. Two with one number are stored as the same bytes, stamps and dots included. */
export interface Known {
  readonly id: number;
  readonly state: State;
}

/** What an operation or a merge threw. */
export class Thrown {
  constructor(readonly reason: string) {}
}

/** With this many results remembered, all are forgotten. That costs time and changes no answer. */
const MAX_REMEMBERED = 100_000;

/** Edits and merges states as a store does. Both are pure, so each is done once for all the histories that share it. */
export class Values {
  readonly start: Known;
  /** The operations that have changed a value so far. */
  readonly effective = new Set<string>();
  /** The first refusal by each operation. */
  readonly refusals = new Map<string, string>();
  readonly #setup: InvariantSetup;
  readonly #states = new Map<ObjectId, Known>();
  readonly #results = new Map<string, Known | Thrown>();
  #count = 0;

  constructor(setup: InvariantSetup) {
    this.#setup = setup;
    const start = this.#apply(this.#intern(setup.type.initial), setup.start, 0, "start");
    if (start instanceof Thrown) throw new MrdtError("INVALID_ARGUMENT", `start threw: ${start.reason}`);
    this.start = start;
  }

  read({ state }: Known): unknown {
    return this.#setup.type.read(state);
  }

  /** The state after `call`, made as edit number `edit` of a history. That is `parent` if nothing changed. */
  edit(parent: Known, call: SampleCall, edit: number): Known | Thrown {
    return this.#once(`${parent.id} ${call.index}@${edit}`, () => {
      const after = this.#apply(parent, call.change, edit + 1, `The operation ${quote(call.operation)}`);
      if (!(after instanceof Thrown) && after !== parent) this.effective.add(call.operation);
      if (after instanceof Thrown && !this.refusals.has(call.operation))
        this.refusals.set(call.operation, after.reason);
      return after;
    });
  }

  merge(base: Known, ours: Known, theirs: Known): Known | Thrown {
    return this.#once(`${base.id} ${ours.id} ${theirs.id}`, () => {
      try {
        return this.#intern(mergeStates(this.#setup.type, base.state, ours.state, theirs.state));
      } catch (error) {
        return new Thrown(showError(error));
      }
    });
  }

  #apply(parent: Known, change: (value: unknown) => unknown, second: number, who: string): Known | Thrown {
    const clock = seededClock(
      () => second,
      () => 1000 * second,
    );
    return withClock(clock, () => {
      const before = this.read(parent);
      let view: unknown;
      try {
        view = change(before);
      } catch (error) {
        return new Thrown(showError(error));
      }
      synchronous(view, who);
      try {
        const state = this.#setup.type.write(view, parent.state, newStamp());
        return sameState(state, parent.state) ? parent : this.#intern(state);
      } catch (cause) {
        throw new MrdtError("INVALID_VALUE", `${who} gave a value that does not fit: ${showError(cause)}`, {
          cause,
        });
      }
    });
  }

  #intern(state: State): Known {
    const { id } = Link.to([state]);
    const known = this.#states.get(id) ?? { id: this.#count++, state };
    this.#states.set(id, known);
    return known;
  }

  #once(key: string, work: () => Known | Thrown): Known | Thrown {
    let result = this.#results.get(key);
    if (result) return result;
    if (this.#results.size >= MAX_REMEMBERED) {
      this.#results.clear();
      this.#states.clear();
    }
    result = work();
    this.#results.set(key, result);
    return result;
  }
}
