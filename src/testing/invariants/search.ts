import { causalities, concurrentWith } from "./causality.js";
import type { Exclusions } from "./exclusions.js";
import { type History, type MadeEdit, makeEdit, nextVersion } from "./history.js";
import { type Fault, Judge } from "./judge.js";
import type { InvariantSetup } from "./options.js";
import { type Outline, outlinesOf } from "./outline.js";
import { castOf } from "./replicas.js";
import { Thrown, Values } from "./values.js";

export interface Counterexample {
  readonly history: History;
  readonly fault: Fault;
}

export interface Coverage {
  /** No history of up to this many calls has a fault. It is -1 if the start has one. */
  readonly calls: number;
  /** How many histories were judged. */
  readonly histories: number;
  /** The search reached its limit before its bounds. */
  readonly stopped: boolean;
}

interface SearchResult {
  readonly found: Counterexample | undefined;
  readonly covered: Coverage;
}

/**
 * Fills every outline with calls in every way, shorter histories first. No history is left out for being like
 * another: those that share a state share the work on it, and that is all.
 */
export class Search {
  readonly values: Values;
  readonly judge: Judge;

  constructor(readonly setup: InvariantSetup) {
    this.values = new Values(setup);
    this.judge = new Judge(setup, this.values);
  }

  /** The faulty history with the fewest calls, and then the fewest pulls, in which no excluded calls are concurrent. */
  run(exclusions: Exclusions, replicas = this.setup.bounds.replicas): SearchResult {
    const { calls, limit } = this.setup.bounds;
    const tally = { tries: 0, histories: 0 };
    for (let size = 0; size <= calls; size++) {
      const shorter = tally.histories;
      let best: { readonly found: Counterexample; readonly pulls: number } | undefined;
      for (const causality of causalities(size, replicas)) {
        if (tally.tries > limit) break;
        if (best && castOf(causality, replicas).pulls >= best.pulls) continue;
        for (const outline of outlinesOf(causality)) {
          const found = this.#fill(outline, exclusions, tally);
          if (found) best = { found, pulls: castOf(causality, replicas).pulls };
          if (found || tally.tries > limit) break;
        }
      }
      const { histories } = tally;
      const stopped = tally.tries > limit;
      if (best || stopped) return { found: best?.found, covered: { calls: size - 1, histories, stopped } };
      // Every history has one with a call less in it.
      if (histories === shorter) break;
    }
    return { found: undefined, covered: { calls, histories: tally.histories, stopped: false } };
  }

  /** Judges each history of this outline, until one has a fault or the tries pass the limit. */
  #fill(
    outline: Outline,
    exclusions: Exclusions,
    tally: { tries: number; histories: number },
  ): Counterexample | undefined {
    const rivals = outline.causality.map((_, edit) => concurrentWith(outline.causality, edit));
    const edits: MadeEdit[] = [];
    const extend = (): Counterexample | undefined => {
      const version = nextVersion(this.values, outline, edits);
      const unseen = rivals[edits.length];
      if (!unseen) {
        tally.histories++;
        const history = { outline, edits, end: version };
        const fault = this.judge.faultOf(history);
        return fault && { history, fault };
      }
      // This version is the end of a shorter history, where the failed merge is reported.
      if (version instanceof Thrown) return undefined;
      for (const call of this.setup.calls) {
        if (++tally.tries > this.setup.bounds.limit) return undefined;
        if (unseen.some((other) => exclusions.has(call, (edits[other] as MadeEdit).call))) continue;
        const edit = makeEdit(this.values, version, call, edits.length);
        if (!edit) continue;
        edits.push(edit);
        const found = extend();
        if (found) return found;
        edits.pop();
      }
      return undefined;
    };
    return extend();
  }
}
