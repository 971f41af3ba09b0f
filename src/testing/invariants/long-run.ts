import type { PlainGroup } from "./candidates.js";
import { firstEdits } from "./causality.js";
import type { Exclusions } from "./exclusions.js";
import { type MadeEdit, makeEdit, nextVersion, type Races } from "./history.js";
import type { SampleCall } from "./options.js";
import { outlinesOf } from "./outline.js";
import type { Search } from "./search.js";

/** With one more edit beside it, a run still fits in the bits of `Edits`. */
const MAX_RUN = 30;

/**
 * Histories past the bounds, in which one replica makes a call while another repeats one as often as it can.
 *
 * They keep a key from fitting the bounds by luck. From a balance of 10, no three withdrawals of 7 or 1 overdraw
 * unless two are of 7, yet the amount is no key: one of 7 beside ten of 1 shows it.
 */
export class LongRuns {
  readonly #search: Search;
  readonly #clashes = new Map<string, boolean>();

  constructor(search: Search) {
    this.#search = search;
  }

  /** The race of a faulty run, between calls in one of `groups` that only their keys keep from being excluded. */
  raceLeftBy(groups: readonly PlainGroup[], exclusions: Exclusions): Races | undefined {
    for (const group of groups) {
      const calls = this.#search.setup.calls.filter(({ operation }) => Object.hasOwn(group, operation));
      for (const repeated of calls) {
        const single = calls.find((call) => !exclusions.has(repeated, call) && this.#clash(repeated, call));
        if (single) return [[repeated, single]];
      }
    }
    return undefined;
  }

  #clash(repeated: SampleCall, single: SampleCall): boolean {
    const name = `${repeated.index} ${single.index}`;
    const clashes = this.#clashes.get(name) ?? this.#play(repeated, single);
    this.#clashes.set(name, clashes);
    return clashes;
  }

  #play(repeated: SampleCall, single: SampleCall): boolean {
    const { values, judge } = this.#search;
    const run: MadeEdit[] = [];
    while (run.length < MAX_RUN) {
      const edit = makeEdit(values, run.at(-1)?.after ?? values.start, repeated, run.length);
      if (!edit || judge.brokenBy(edit.after)) break;
      run.push(edit);
    }
    const beside = makeEdit(values, values.start, single, run.length);
    if (!beside) return false;
    const edits = [...run, beside];
    const outlines = outlinesOf([...run.map((_, edit) => firstEdits(edit)), 0]);
    return outlines.some((outline) =>
      judge.faultOf({ outline, edits, end: nextVersion(values, outline, edits) }),
    );
  }
}
