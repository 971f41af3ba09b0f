import { concurrentWith } from "./causality.js";
import type { Call } from "./options.js";
import type { Recipe, Shape } from "./shape.js";
import { type Known, Thrown, type Values } from "./values.js";

export interface MadeEdit {
  readonly call: Call;
  readonly before: Known;
  readonly after: Known;
}

/** A shape filled with calls, each of which changed the value. */
export interface History {
  readonly shape: Shape;
  readonly edits: readonly MadeEdit[];
  /** The version with all the edits. */
  readonly end: Known | Thrown;
}

/** The version that comes after these first edits of a shape: the next one's parent, or else the end. */
export function nextVersion(values: Values, shape: Shape, edits: readonly MadeEdit[]): Known | Thrown {
  const { start, steps } = shape.recipes[edits.length] as Recipe;
  let soFar = start === undefined ? values.start : (edits[start] as MadeEdit).after;
  for (const { base, theirs } of steps) {
    const merged = values.merge((edits[base] as MadeEdit).before, soFar, (edits[theirs] as MadeEdit).after);
    if (merged instanceof Thrown) return merged;
    soFar = merged;
  }
  return soFar;
}

/** `undefined` if the call is refused or changes nothing, and so makes no edit. */
export function makeEdit(values: Values, before: Known, call: Call, edit: number): MadeEdit | undefined {
  const after = values.edit(before, call, edit);
  return after instanceof Thrown || after === before ? undefined : { call, before, after };
}

/** The pairs of calls in which neither saw the other. A policy rules a history out by excluding any one of them. */
export type Races = readonly (readonly [Call, Call])[];

export function racesOf({ shape, edits }: History): Races {
  return edits.flatMap(({ call }, edit) =>
    concurrentWith(shape.causality, edit).map((other): [Call, Call] => [
      (edits[other] as MadeEdit).call,
      call,
    ]),
  );
}
