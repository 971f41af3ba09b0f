import { type Edits, firstEdits, headsAmong } from "./causality.js";
import type { Fault } from "./judge.js";
import { castOf } from "./replicas.js";
import type { Counterexample, Search } from "./search.js";
import { type Known, Thrown } from "./values.js";

type Action<I> =
  | { readonly kind: "start" }
  | { [K in keyof I]: { readonly kind: "call"; readonly operation: K; readonly input: I[K] } }[keyof I]
  /** Takes the versions that these steps made, by their places in the history. */
  | { readonly kind: "pull"; readonly from: readonly number[] };

export type HistoryStep<V = unknown, I = Record<string, unknown>> = Action<I> & {
  /** A letter. The start has none, since all replicas share it. */
  readonly replica?: string;
  /** What the replica then holds. It is missing if a merge throws. */
  readonly value?: V;
};

export type Violation<V = unknown, I = Record<string, unknown>> = Fault & {
  /** The fault is in the value of its last step. */
  readonly history: readonly HistoryStep<V, I>[];
};

/** Tells the history as replicas would play it, with the calls in the order of their stamps. */
export function violationOf({ values, setup }: Search, { fault, history }: Counterexample): Violation {
  const { edits, end } = history;
  const { causality } = history.outline;
  const { makers } = castOf(causality, setup.bounds.replicas);
  const steps: HistoryStep[] = [{ kind: "start", value: values.read(values.start) }];
  const places: number[] = [];
  const held = new Map<number, Edits>();

  const add = (maker: number, action: Action<Record<string, unknown>>, version: Known | Thrown): void => {
    const replica = String.fromCharCode(65 + maker);
    steps.push({ ...action, replica, ...(version instanceof Thrown ? {} : { value: values.read(version) }) });
  };
  const catchUp = (maker: number, wanted: Edits, version: Known | Thrown): void => {
    const lacking = headsAmong(causality, wanted & ~(held.get(maker) ?? 0));
    if (lacking.length > 0)
      add(maker, { kind: "pull", from: lacking.map((edit) => places[edit] as number) }, version);
  };

  for (const [edit, { call, before, after }] of edits.entries()) {
    const [maker, past] = [makers[edit], causality[edit]] as [number, Edits];
    catchUp(maker, past, before);
    places.push(steps.length);
    add(maker, { kind: "call", operation: call.operation, input: call.input }, after);
    held.set(maker, past | (1 << edit));
  }
  catchUp(makers.at(-1) ?? 0, firstEdits(edits.length), end);
  return { ...fault, history: steps };
}
