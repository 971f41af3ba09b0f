import { concurrentWith } from "./causality.js";
import type { SampleCall } from "./options.js";
import type { Outline, Recipe } from "./outline.js";
import { type Known, Thrown, type Values } from "./values.js";

export interface MadeEdit {
  readonly call: SampleCall;
  readonly before: Known;
  readonly after: Known;
}

/** An outline filled with calls, each of which changed the value. */
export interface History {
  readonly outline: Outline;
  readonly edits: readonly MadeEdit[];
  /** The version with all the edits. */
  readonly end: Known | Thrown;
}

/** The version that comes after these first edits of an outline: the next one's parent, or else the end. */
export function nextVersion(values: Values, outline: Outline, edits: readonly MadeEdit[]): Known | Thrown {
  const { start, steps } = outline.recipes[edits.length] as Recipe;
  let soFar = start === undefined ? values.start : (edits[start] as MadeEdit).after;
  for (const { base, theirs } of steps) {
    const merged = values.merge((edits[base] as MadeEdit).before, soFar, (edits[theirs] as MadeEdit).after);
    if (merged instanceof Thrown) return merged;
    soFar = merged;
  }
  return soFar;
}

/** `undefined` if the call is refused or changes nothing, and so makes no edit. */
export function makeEdit(
  values: Values,
  before: Known,
  call: SampleCall,
  edit: number,
): MadeEdit | undefined {
  const after = values.edit(before, call, edit);
  return after instanceof Thrown || after === before ? undefined : { call, before, after };
}

/** The pairs of calls in which neither saw the other. A policy rules a history out by excluding any one of them. */
export type Races = readonly (readonly [SampleCall, SampleCall])[];

export function racesOf({ outline, edits }: History): Races {
  return edits.flatMap(({ call }, edit) =>
    concurrentWith(outline.causality, edit).map((other): [SampleCall, SampleCall] => [
      (edits[other] as MadeEdit).call,
      call,
    ]),
  );
}
