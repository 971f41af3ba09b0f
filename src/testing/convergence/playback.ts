import type { ObjectId } from "../../git/object.js";
import { blaming, synchronous } from "../failure.js";
import type { ConvergenceSetup, Edit, Operation } from "./options.js";
import type { Schedule, ScheduledCall } from "./schedule.js";
import { type MergeStep, type SimulatedVersion, Simulator } from "./simulator.js";

/** Something that moved a replica to another version, or failed to. */
export interface Transition {
  /** `undefined` for the start, which all replicas share. */
  readonly replica: number | undefined;
  readonly previous: Transition | undefined;
  /** Of an edit. */
  readonly edits?: readonly Pick<Edit<unknown>, "operation" | "input" | "id">[];
  /** Of a pull: the transition that gave the version which was pulled. */
  readonly source?: Transition;
  /** Missing if the transition threw. */
  version?: SimulatedVersion;
}

/** They look on as a history is played, and stop it by throwing. */
export interface Hooks<V> {
  readonly merge?: MergeStep;
  /** An edit turned `view` into `version`, which is the old one if that found no change. */
  written?(view: V, version: SimulatedVersion): void;
  /** A transition made a new version. */
  made?(version: SimulatedVersion): void;
}

/** Replicas that follow a schedule, and the record of what they did. */
export class Playback<V> {
  readonly simulator: Simulator<V>;
  /** The last one is where a failure showed. */
  readonly transitions: Transition[] = [];
  readonly #setup: ConvergenceSetup<V>;
  readonly #schedule: Schedule;
  readonly #edits = new Map<ObjectId, Edit<V>[]>();
  #calls = 0;

  constructor(setup: ConvergenceSetup<V>, schedule: Schedule) {
    this.#setup = setup;
    this.#schedule = schedule;
    this.simulator = new Simulator(setup.type, schedule.seed);
  }

  /** The operations that a version holds, oldest first. */
  editsOf(version: SimulatedVersion): Edit<V>[] {
    return version.edits.flatMap((id) => this.#edits.get(id) ?? []);
  }

  /** Plays the schedule. Then the first replica and the last gather all edits, in opposite orders. */
  play(hooks: Hooks<V>): void {
    const { replicas } = this.#setup;
    let start: Transition = { replica: undefined, previous: undefined, version: this.simulator.root };
    this.transitions.push(start);
    hooks.made?.(this.simulator.root);
    for (const call of this.#schedule.start) start = this.#edit(undefined, start, [call], hooks);

    const tips = Array.from({ length: replicas }, () => start);
    const tip = (replica: number): Transition => tips[replica] as Transition;
    for (const step of this.#schedule.steps) {
      const { replica } = step;
      if ("calls" in step) {
        tips[replica] = this.#edit(replica, tip(replica), step.calls, hooks);
      } else {
        let source = tip(step.from);
        for (let i = 0; i < step.lag && source !== start; i++) source = source.previous as Transition;
        tips[replica] = this.#pull(replica, tip(replica), source, hooks);
      }
    }
    tips.reduce((ours, source) => this.#pull(0, ours, source, hooks));
    tips.reduceRight((ours, source) => this.#pull(replicas - 1, ours, source, hooks));
  }

  #edit(
    replica: number | undefined,
    previous: Transition,
    calls: readonly ScheduledCall[],
    hooks: Hooks<V>,
  ): Transition {
    const { type, operations } = this.#setup;
    const parent = previous.version as SimulatedVersion;
    const numbered = calls.map((call) => ({ ...call, id: ++this.#calls }));
    const transition: Transition = { replica, previous, edits: numbered };
    this.transitions.push(transition);

    const edits: Edit<V>[] = [];
    const change = (value: V): V =>
      numbered.reduce((view, call) => {
        const operation = operations.get(call.operation) as Operation<V, unknown>;
        const after = synchronous(
          typeof operation === "function"
            ? operation(view, call.id)
            : operation.change(view, call.input, call.id),
        );
        edits.push({ ...call, before: edits.length > 0 ? view : type.read(parent.state), after });
        return after;
      }, value);
    const version = blaming("operation", () => this.simulator.edit(replica ?? 0, parent, change));
    transition.version = version;
    hooks.written?.((edits.at(-1) as Edit<V>).after, version);
    if (version === parent) {
      this.transitions.pop();
      return previous;
    }
    this.#edits.set(version.commit.id, edits);
    hooks.made?.(version);
    return transition;
  }

  #pull(replica: number, previous: Transition, source: Transition, hooks: Hooks<V>): Transition {
    const [ours, theirs] = [previous.version, source.version] as [SimulatedVersion, SimulatedVersion];
    const transition: Transition = { replica, previous, source };
    this.transitions.push(transition);
    transition.version = blaming("merge", () => this.simulator.merge(replica, ours, theirs, hooks.merge));
    if (transition.version === ours) {
      this.transitions.pop();
      return previous;
    }
    if (transition.version !== theirs) hooks.made?.(transition.version);
    return transition;
  }
}
