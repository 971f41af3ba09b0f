import { MrdtError } from "../../errors.js";
import type { Event } from "./events.js";
import type { Level } from "./levels.js";
import { WriteSet } from "./write-set.js";

/** Each operation keeps a few sets, with a bit for each write. */
const MAX_OPERATIONS_TIMES_WRITES = 1e9;

/** What a session has done up to and including one operation. */
interface Past {
  readonly written: WriteSet;
  readonly seen: Readonly<Record<Level["name"], WriteSet>>;
}

/**
 * The fewest writes that each operation must see at each level. To see more never makes a read easier to explain,
 * so a history is consistent exactly if these views have no bad pattern.
 *
 * The paper iterates to a fixed point. But each rule passes a write along session order and from writes to their
 * reads, so one pass is enough if the events are sorted by those two.
 */
export class Visibility {
  readonly reads: readonly Event[];
  readonly writes: readonly Event[];
  readonly #none: WriteSet;
  readonly #byKey = new Map<Event["key"], WriteSet>();
  readonly #pasts = new Map<Event, Past>();
  readonly #views = { weak: new Map<Event, WriteSet>(), strong: new Map<Event, WriteSet>() };

  constructor(
    sorted: readonly Event[],
    readonly levels: readonly Level[],
  ) {
    this.reads = sorted.filter(({ kind }) => kind === "read");
    this.writes = sorted.filter(({ kind }) => kind === "write");
    if (sorted.length * this.writes.length > MAX_OPERATIONS_TIMES_WRITES) {
      throw new MrdtError(
        "TOO_LARGE",
        `The history has ${sorted.length} operations, of which ${this.writes.length} are writes. ` +
          `The product of the two may be at most ${MAX_OPERATIONS_TIMES_WRITES}. Record shorter runs.`,
      );
    }
    this.#none = WriteSet.over(this.writes);
    for (const write of this.writes)
      this.#byKey.set(write.key, (this.#byKey.get(write.key) ?? this.emptySet()).add(write));
    const start: Past = { written: this.#none, seen: { weak: this.#none, strong: this.#none } };
    for (const event of sorted) this.#add(event, event.previous ? this.#pastOf(event.previous) : start);
  }

  emptySet(): WriteSet {
    return this.#none.copy();
  }

  levelOf(read: Event): Level {
    return this.levels[read.strong ? 1 : 0] as Level;
  }

  /** A read sees nothing at the level that is not its own. The set must not be changed. */
  view(event: Event, level: Level): WriteSet {
    return this.#views[level.name].get(event) ?? this.#none;
  }

  /** A new set of the writes to its key that a read sees, other than the one that it returned. */
  passedOver(read: Event): WriteSet {
    const seen = this.view(read, this.levelOf(read)).copy();
    seen.keepOnly(this.#byKey.get(read.key) ?? this.#none);
    return read.source ? seen.delete(read.source) : seen;
  }

  #pastOf(event: Event): Past {
    return this.#pasts.get(event) as Past;
  }

  #add(event: Event, past: Past): void {
    const isWrite = event.kind === "write";
    const seen = { ...past.seen };
    for (const level of isWrite ? this.levels : [this.levelOf(event)]) {
      const view = this.#leastView(event, level, past);
      this.#views[level.name].set(event, view);
      seen[level.name] = level.guarantees.has("monotonic-reads")
        ? view
        : view.copy().addAll(seen[level.name]);
    }
    this.#pasts.set(event, { written: isWrite ? past.written.copy().add(event) : past.written, seen });
  }

  #leastView(event: Event, level: Level, past: Past): WriteSet {
    const { name, guarantees, inherits } = level;
    const view = guarantees.has("monotonic-reads") ? past.seen[name].copy() : this.emptySet();
    if (guarantees.has("read-your-writes")) view.addAll(past.written);

    // What is in the view so far has its predecessors with it. Newcomers have yet to bring theirs.
    const admit = (write: Event): void => {
      view.add(write);
      if (guarantees.has("causal")) view.addAll(this.view(write, level));
      else if (guarantees.has("monotonic-writes")) view.addAll(this.#pastOf(write).written);
    };
    if (event.source) admit(event.source);
    if (inherits) {
      const other = past.seen[name === "weak" ? "strong" : "weak"];
      if (guarantees.has("monotonic-writes")) for (const write of other.descending(view)) admit(write);
      else view.addAll(other);
    }
    return view;
  }
}
