import { mergeStates } from "../../type/contract.js";
import { type State, sameState } from "../../type/encoding/state.js";
import { newStamp } from "../../type/stamp.js";
import { Breach, blaming, holds } from "../failure.js";
import { brief } from "../show.js";
import type { ConvergenceSetup } from "./options.js";
import { Playback, type Transition } from "./playback.js";
import type { Schedule } from "./schedule.js";
import type { SimulatedVersion } from "./simulator.js";
import { store } from "./storage.js";

/** One history, played with every check. */
export class Trial<V> {
  readonly playback: Playback<V>;
  /** Besides the last transition, those that the failure concerns. */
  readonly involved: Transition[] = [];
  /** Whether any value looked different from the empty one. */
  sawChange = false;
  merges = 0;
  readonly #setup: ConvergenceSetup<V>;
  readonly #schedule: Schedule;
  readonly #repeats: number;
  readonly #byEdits = new Map<string, Transition>();
  #empty: string | undefined;

  /** Each merge is made `repeats` more times, to see whether it always gives the same. */
  constructor(setup: ConvergenceSetup<V>, schedule: Schedule, repeats: number) {
    this.#setup = setup;
    this.#schedule = schedule;
    this.#repeats = repeats;
    this.playback = new Playback(setup, schedule);
  }

  /** Throws the first `Breach`. Returns a second playing of the history, which no check has touched. */
  run(): Playback<V> {
    this.playback.play({
      merge: (...states) => this.#merge(states),
      written: (view, version) => blaming("storage", () => this.#checkWritten(view, version)),
      made: (version) => {
        blaming("storage", () => this.#checkStored(version));
        this.#checkRoutes(version);
        blaming("invariant", () => this.#checkInvariant(version));
      },
    });
    return this.#replay();
  }

  #show(state: State): string {
    return this.#setup.show(this.#setup.type.read(state));
  }

  #merge(states: [State, State, State]): State {
    const { type, specifications } = this.#setup;
    const [base, ours, theirs] = states;
    if (sameState(base, ours) || sameState(base, theirs)) return mergeStates(type, ...states);
    this.merges++;
    const stored = states.map(store);
    const merged = mergeStates(type, ...states);
    const describe = (): string => {
      const [l, a, b, result] = [...states, merged].map((state) => brief(this.#show(state)));
      return `\n  base    ${l}\n  ours    ${a}\n  theirs  ${b}\n  merged  ${result}`;
    };

    const { id } = store(merged);
    for (let i = 0; i < this.#repeats; i++) {
      const again = mergeStates(type, ...(stored.map(({ load }) => load()) as typeof states));
      if (store(again).id === id) continue;
      const reason = `one merge, made twice, stored different results.${describe()}`;
      throw new Breach("determinism", `${reason}\n  again   ${brief(this.#show(again))}`);
    }

    try {
      for (const specification of specifications) {
        const violation = blaming("specification", () => specification([...states, merged]));
        if (violation) throw new Breach("specification", violation);
      }
    } catch (breach) {
      (breach as Breach).message += describe();
      throw breach;
    }
    return merged;
  }

  #checkWritten(view: V, { stored }: SimulatedVersion): void {
    const [written, read] = [this.#setup.show(view), this.#show(stored.load())];
    this.sawChange ||= written !== this.#empty;
    if (written === read) return;
    const values = `\n  written  ${brief(written, read)}\n  read     ${brief(read, written)}`;
    throw new Breach("storage", `a value came back changed.${values}`);
  }

  #checkStored({ stored, commit }: SimulatedVersion): void {
    const { type } = this.#setup;
    const state = stored.load();
    const view = type.read(state);
    const shown = this.#setup.show(view);
    this.#empty ??= shown;
    const rewritten = type.write(view, state, newStamp(commit.clock));
    if (sameState(rewritten, state)) return;
    const values = `\n  read      ${brief(shown)}\n  then read ${brief(this.#show(rewritten))}`;
    throw new Breach(
      "storage",
      `writing the last value back, as it was read, changes what is stored.${values}`,
    );
  }

  #checkRoutes(version: SimulatedVersion): void {
    const key = String(version.commit.heads);
    const first = this.#byEdits.get(key) ?? (this.playback.transitions.at(-1) as Transition);
    this.#byEdits.set(key, first);
    if (first.version?.stored.id === version.stored.id) return;
    this.involved.push(first);
    throw new Breach("convergence", "two versions hold the same edits, but store different values.");
  }

  #checkInvariant(version: SimulatedVersion): void {
    const { type, invariant } = this.#setup;
    if (invariant && !holds(invariant(type.read(version.state), this.playback.editsOf(version))))
      throw new Breach("invariant", "it does not hold of the last version.");
  }

  #replay(): Playback<V> {
    const again = new Playback(this.#setup, this.#schedule);
    again.play({});
    const { transitions } = this.playback;
    const at = transitions.findIndex(
      ({ version }, i) => version?.stored.id !== again.transitions[i]?.version?.stored.id,
    );
    if (at < 0) return again;
    transitions.length = at + 1;
    const reason =
      "the last step stored something else when the history was played again, with the same clocks.";
    throw new Breach("determinism", reason);
  }
}
