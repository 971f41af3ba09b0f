import { mergeStates } from "../../type/contract.js";
import { type State, sameState } from "../../type/encoding/state.js";
import { newStamp } from "../../type/stamp.js";
import { blaming, Fault, holds } from "../failure.js";
import { brief } from "../show.js";
import { type Event, History } from "./history.js";
import type { Subject } from "./options.js";
import type { Schedule } from "./schedule.js";
import type { Version } from "./simulator.js";
import { store } from "./storage.js";

/** One history, played with every check. */
export class Trial<V> {
  readonly history: History<V>;
  /** Besides the last event, those that the failure concerns. */
  readonly involved: Event[] = [];
  /** Whether any value looked different from the empty one. */
  sawChange = false;
  merges = 0;
  readonly #subject: Subject<V>;
  readonly #schedule: Schedule;
  readonly #repeats: number;
  readonly #byEdits = new Map<string, Event>();
  #empty: string | undefined;

  /** Each merge is made `repeats` more times, to see whether it always gives the same. */
  constructor(subject: Subject<V>, schedule: Schedule, repeats: number) {
    this.#subject = subject;
    this.#schedule = schedule;
    this.#repeats = repeats;
    this.history = new History(subject, schedule);
  }

  /** Throws the first `Fault`. Returns a second playing of the history, which no check has touched. */
  run(): History<V> {
    this.history.play({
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
    return this.#subject.show(this.#subject.type.read(state));
  }

  #merge(states: [State, State, State]): State {
    const { type, specifications } = this.#subject;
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
      throw new Fault("determinism", `${reason}\n  again   ${brief(this.#show(again))}`);
    }

    try {
      for (const specification of specifications) {
        const violation = blaming("specification", () => specification([...states, merged]));
        if (violation) throw new Fault("specification", violation);
      }
    } catch (fault) {
      (fault as Fault).message += describe();
      throw fault;
    }
    return merged;
  }

  #checkWritten(view: V, { stored }: Version): void {
    const [written, read] = [this.#subject.show(view), this.#show(stored.load())];
    this.sawChange ||= written !== this.#empty;
    if (written === read) return;
    const values = `\n  written  ${brief(written, read)}\n  read     ${brief(read, written)}`;
    throw new Fault("storage", `a value came back changed.${values}`);
  }

  #checkStored({ stored, commit }: Version): void {
    const { type } = this.#subject;
    const state = stored.load();
    const view = type.read(state);
    const shown = this.#subject.show(view);
    this.#empty ??= shown;
    const rewritten = type.write(view, state, newStamp(commit.clock));
    if (sameState(rewritten, state)) return;
    const values = `\n  read      ${brief(shown)}\n  then read ${brief(this.#show(rewritten))}`;
    throw new Fault(
      "storage",
      `writing the last value back, as it was read, changes what is stored.${values}`,
    );
  }

  #checkRoutes(version: Version): void {
    const key = String(version.commit.heads);
    const first = this.#byEdits.get(key) ?? (this.history.events.at(-1) as Event);
    this.#byEdits.set(key, first);
    if (first.version?.stored.id === version.stored.id) return;
    this.involved.push(first);
    throw new Fault("convergence", "two versions hold the same edits, but store different values.");
  }

  #checkInvariant(version: Version): void {
    const { type, invariant } = this.#subject;
    if (invariant && !holds(invariant(type.read(version.state), this.history.editsOf(version))))
      throw new Fault("invariant", "it does not hold of the last version.");
  }

  #replay(): History<V> {
    const again = new History(this.#subject, this.#schedule);
    again.play({});
    const { events } = this.history;
    const at = events.findIndex(
      ({ version }, i) => version?.stored.id !== again.events[i]?.version?.stored.id,
    );
    if (at < 0) return again;
    events.length = at + 1;
    const reason =
      "the last step stored something else when the history was played again, with the same clocks.";
    throw new Fault("determinism", reason);
  }
}
