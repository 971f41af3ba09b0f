// biome-ignore lint/suspicious/noTsIgnore: it is an error only for users, and only this form reaches the declarations.
/** @ts-ignore fast-check is optional, and the rest of `mrdt/testing` must compile without it. */
import type { Arbitrary } from "fast-check";
import type { Relations } from "../../../mergeables/relational/relations.js";
import { checkCallback, checkOptions, invalidArgument, quote } from "../../errors.js";
import { checkType, type Mergeable } from "../../type/contract.js";
import { isPlainObject } from "../../type/encoding/plain.js";
import { holds } from "../failure.js";
import { show } from "../show.js";
import { type Specification, specificationsOf } from "./relational.js";

/**
 * A pure change to a value, with a generator of its input if it takes one. `id` is a number that no other
 * operation in the history gets, from which to make distinct elements.
 */
export type Operation<V, I> =
  | { readonly input: Arbitrary<I>; readonly change: (value: V, input: I, id: number) => V }
  | ((value: V, id: number) => V);

/** Operations by name. `I` gives the type of each one's input. */
export type Operations<V, I> = { readonly [K in keyof I]: Operation<V, I[K]> };

/** An operation that was applied, with the value that its replica had before and after it. */
export type Edit<V, I = Record<string, unknown>> = {
  [K in keyof I]: {
    readonly operation: K;
    readonly input: I[K];
    readonly id: number;
    readonly before: V;
    readonly after: V;
  };
}[keyof I];

export interface ConvergenceOptions<V, I = Record<string, unknown>> {
  readonly type: Mergeable<V>;
  readonly operations: Operations<NoInfer<V>, I>;
  /** Must hold of every version, given the edits that it holds. It fails by returning `false` or by throwing. */
  readonly invariant?:
    | ((value: NoInfer<V>, edits: readonly Edit<NoInfer<V>, NoInfer<I>>[]) => unknown)
    | undefined;
  /** Every three-way merge must merge these, as `relational()` would. A derived type is held to its own. */
  readonly relations?: Relations<NoInfer<V>> | undefined;
  /** Must hold of every three-way merge. It fails by returning `false` or by throwing. */
  readonly specification?:
    | ((merge: Readonly<Record<"base" | "ours" | "theirs" | "merged", NoInfer<V>>>) => unknown)
    | undefined;
  /** What counts when values are compared and printed. By default, all that can be seen of them. */
  readonly observe?: ((value: NoInfer<V>) => unknown) | undefined;
  /** From 2 to 26. The default is 3. */
  readonly replicas?: number | undefined;
  /** The most edits and pulls in one history, between its shared start and its last sync. The default is 16. */
  readonly steps?: number | undefined;
  /** How many histories to try. The default is 100. */
  readonly runs?: number | undefined;
  /** Decides everything. The default is fast-check's global seed, or else a random one. */
  readonly seed?: number | undefined;
}

/** The options that a run needs, checked and in one form. */
export interface ConvergenceSetup<V> extends Pick<ConvergenceOptions<V>, "type" | "invariant"> {
  readonly specifications: readonly Specification[];
  readonly operations: ReadonlyMap<string, Operation<V, unknown>>;
  readonly replicas: number;
  readonly steps: number;
  readonly runs: number;
  show(value: V): string;
}

const CALLBACKS = ["invariant", "specification", "observe"] as const;
const BOUNDS = {
  replicas: [2, 26],
  steps: [1, 10_000],
  runs: [1, 2 ** 31 - 1],
  seed: [-(2 ** 53 - 1), 2 ** 53 - 1],
} as const;

export function setupOf<V>(options: ConvergenceOptions<V>): ConvergenceSetup<V> {
  checkOptions(
    options,
    ["type", "operations", "relations", ...CALLBACKS, ...Object.keys(BOUNDS)],
    "checkConvergence()",
  );
  const { type, operations, observe = (value) => value, replicas = 3, steps = 16, runs = 100 } = options;
  checkType(type, "The type to check");
  for (const name of CALLBACKS) checkCallback(options[name], name);
  for (const [name, [least, most]] of Object.entries(BOUNDS)) {
    const number = options[name as keyof typeof BOUNDS];
    if (number !== undefined && !(Number.isInteger(number) && number >= least && number <= most))
      throw invalidArgument(`an integer from ${least} to ${most} for ${name}`, number);
  }
  if (!isPlainObject(operations) || Object.keys(operations).length === 0)
    throw invalidArgument("an object of at least one named operation", operations);
  for (const [name, operation] of Object.entries(operations)) {
    if (typeof operation === "function") continue;
    if (typeof operation?.change !== "function" || typeof operation.input?.generate !== "function") {
      const expected = `a function, or { input, change } with a fast-check arbitrary, for ${quote(name)}`;
      throw invalidArgument(expected, operation);
    }
  }
  const { invariant, relations, specification } = options;
  const specifications = specificationsOf(type, relations);
  if (specification) {
    specifications.push((states) => {
      const [base, ours, theirs, merged] = states.map((state) => type.read(state)) as [V, V, V, V];
      return holds(specification({ base, ours, theirs, merged }))
        ? undefined
        : "it does not hold of this merge.";
    });
  }
  return {
    type,
    invariant,
    specifications,
    operations: new Map(Object.entries(operations)),
    replicas,
    steps,
    runs,
    show: (value) => show(observe(value)),
  };
}
