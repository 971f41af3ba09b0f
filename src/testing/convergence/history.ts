import type { ObjectId } from "../../git/object.js";
import { blaming, synchronous } from "../failure.js";
import type { Edit, Operation, Subject } from "./options.js";
import type { Call, Schedule } from "./schedule.js";
import { type MergeStep, Simulator, type Version } from "./simulator.js";

/** Something that moved a replica to another version, or failed to. */
export interface Event {
  /** `undefined` for the start, which all replicas share. */
  readonly replica: number | undefined;
  readonly previous: Event | undefined;
  /** Of an edit. */
  readonly edits?: readonly Pick<Edit<unknown>, "operation" | "input" | "id">[];
  /** Of a pull: the event that gave the version which was pulled. */
  readonly source?: Event;
  /** Missing if the event threw. */
  version?: Version;
}

/** Looks on as a history is played, and stops it by throwing. */
export interface Watcher<V> {
  readonly merge?: MergeStep;
  /** An edit turned `view` into `version`, which is the old one if that found no change. */
  written?(view: V, version: Version): void;
  /** An event made a new version. */
  made?(version: Version): void;
}

/** Replicas that follow a schedule, and the record of what they did. */
export class History<V> {
  readonly simulator: Simulator<V>;
  /** The last one is where a failure showed. */
  readonly events: Event[] = [];
  readonly #subject: Subject<V>;
  readonly #schedule: Schedule;
  readonly #edits = new Map<ObjectId, Edit<V>[]>();
  #calls = 0;

  constructor(subject: Subject<V>, schedule: Schedule) {
    this.#subject = subject;
    this.#schedule = schedule;
    this.simulator = new Simulator(subject.type, schedule.seed);
  }

  /** The operations that a version holds, oldest first. */
  editsOf(version: Version): Edit<V>[] {
    return version.edits.flatMap((id) => this.#edits.get(id) ?? []);
  }

  /** Plays the schedule. Then the first replica and the last gather all edits, in opposite orders. */
  play(watcher: Watcher<V>): void {
    const { replicas } = this.#subject;
    let start: Event = { replica: undefined, previous: undefined, version: this.simulator.root };
    this.events.push(start);
    watcher.made?.(this.simulator.root);
    for (const call of this.#schedule.start) start = this.#edit(undefined, start, [call], watcher);

    const tips = Array.from({ length: replicas }, () => start);
    const tip = (replica: number): Event => tips[replica] as Event;
    for (const step of this.#schedule.steps) {
      const { replica } = step;
      if ("calls" in step) {
        tips[replica] = this.#edit(replica, tip(replica), step.calls, watcher);
      } else {
        let source = tip(step.from);
        for (let i = 0; i < step.lag && source !== start; i++) source = source.previous as Event;
        tips[replica] = this.#pull(replica, tip(replica), source, watcher);
      }
    }
    tips.reduce((ours, source) => this.#pull(0, ours, source, watcher));
    tips.reduceRight((ours, source) => this.#pull(replicas - 1, ours, source, watcher));
  }

  #edit(replica: number | undefined, previous: Event, calls: readonly Call[], watcher: Watcher<V>): Event {
    const { type, operations } = this.#subject;
    const parent = previous.version as Version;
    const numbered = calls.map((call) => ({ ...call, id: ++this.#calls }));
    const event: Event = { replica, previous, edits: numbered };
    this.events.push(event);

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
    event.version = version;
    watcher.written?.((edits.at(-1) as Edit<V>).after, version);
    if (version === parent) {
      this.events.pop();
      return previous;
    }
    this.#edits.set(version.commit.id, edits);
    watcher.made?.(version);
    return event;
  }

  #pull(replica: number, previous: Event, source: Event, watcher: Watcher<V>): Event {
    const [ours, theirs] = [previous.version, source.version] as [Version, Version];
    const event: Event = { replica, previous, source };
    this.events.push(event);
    event.version = blaming("merge", () => this.simulator.merge(replica, ours, theirs, watcher.merge));
    if (event.version === ours) {
      this.events.pop();
      return previous;
    }
    if (event.version !== theirs) watcher.made?.(event.version);
    return event;
  }
}
