import { causalities, concurrentWith } from "./causality.js";
import type { Exclusions } from "./exclusions.js";
import { type History, type MadeEdit, makeEdit, nextVersion } from "./history.js";
import { type Fault, Judge } from "./judge.js";
import type { Subject } from "./options.js";
import { castOf } from "./replicas.js";
import { type Shape, shapesOf } from "./shape.js";
import { Thrown, Values } from "./values.js";

export interface Finding {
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
  readonly finding: Finding | undefined;
  readonly covered: Coverage;
}

/**
 * Fills every shape with calls in every way, shorter histories first. No history is left out for being like
 * another: those that share a state share the work on it, and that is all.
 */
export class Search {
  readonly values: Values;
  readonly judge: Judge;

  constructor(readonly subject: Subject) {
    this.values = new Values(subject);
    this.judge = new Judge(subject, this.values);
  }

  /** The faulty history with the fewest calls, and then the fewest pulls, in which no excluded calls are concurrent. */
  run(exclusions: Exclusions, replicas = this.subject.bounds.replicas): SearchResult {
    const { calls, limit } = this.subject.bounds;
    const tally = { tries: 0, histories: 0 };
    for (let size = 0; size <= calls; size++) {
      const shorter = tally.histories;
      let best: { readonly finding: Finding; readonly pulls: number } | undefined;
      for (const causality of causalities(size, replicas)) {
        if (tally.tries > limit) break;
        if (best && castOf(causality, replicas).pulls >= best.pulls) continue;
        for (const shape of shapesOf(causality)) {
          const finding = this.#fill(shape, exclusions, tally);
          if (finding) best = { finding, pulls: castOf(causality, replicas).pulls };
          if (finding || tally.tries > limit) break;
        }
      }
      const { histories } = tally;
      const stopped = tally.tries > limit;
      if (best || stopped)
        return { finding: best?.finding, covered: { calls: size - 1, histories, stopped } };
      // Every history has one with a call less in it.
      if (histories === shorter) break;
    }
    return { finding: undefined, covered: { calls, histories: tally.histories, stopped: false } };
  }

  /** Judges each history of this shape, until one has a fault or the tries pass the limit. */
  #fill(
    shape: Shape,
    exclusions: Exclusions,
    tally: { tries: number; histories: number },
  ): Finding | undefined {
    const rivals = shape.causality.map((_, edit) => concurrentWith(shape.causality, edit));
    const edits: MadeEdit[] = [];
    const extend = (): Finding | undefined => {
      const version = nextVersion(this.values, shape, edits);
      const unseen = rivals[edits.length];
      if (!unseen) {
        tally.histories++;
        const history = { shape, edits, end: version };
        const fault = this.judge.faultOf(history);
        return fault && { history, fault };
      }
      // This version is the end of a shorter history, where the failed merge is reported.
      if (version instanceof Thrown) return undefined;
      for (const call of this.subject.calls) {
        if (++tally.tries > this.subject.bounds.limit) return undefined;
        if (unseen.some((other) => exclusions.has(call, (edits[other] as MadeEdit).call))) continue;
        const edit = makeEdit(this.values, version, call, edits.length);
        if (!edit) continue;
        edits.push(edit);
        const finding = extend();
        if (finding) return finding;
        edits.pop();
      }
      return undefined;
    };
    return extend();
  }
}
