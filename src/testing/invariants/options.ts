import { checkCallback, checkOptions, invalidArgument, MrdtError, quote } from "../../errors.js";
import type { OperationSet } from "../../operations/define.js";
import { checkedPolicy, type Policy } from "../../operations/policy.js";
import { checkRange } from "../../type/arguments.js";
import { checkType, type Mergeable, type Value } from "../../type/contract.js";
import { isPlainObject } from "../../type/encoding/plain.js";
import { own } from "../../type/encoding/state.js";

/** What every `OperationSet` is, whatever its value and inputs. */
export interface AnyOperationSet {
  readonly type: Mergeable<unknown>;
  readonly operations: object;
}

export type ValueOf<O extends AnyOperationSet> = Value<O["type"]>;

export type InputsOf<O extends AnyOperationSet> = {
  [K in keyof O["operations"]]: O["operations"][K] extends (value: never, input: infer I) => unknown
    ? I
    : never;
};

type Samples<I> = { readonly [K in keyof I]?: readonly I[K][] } & {
  readonly [K in keyof I as undefined extends I[K] ? never : K]: readonly I[K][];
};

/** What to check of some operations: `InvariantOptions<typeof bank>`. */
export interface InvariantOptions<O extends AnyOperationSet> {
  /** The result of `defineOperations`. */
  readonly operations: O;
  /** The inputs to try, for each operation that takes one. An empty list leaves the operation out. */
  readonly inputs: NoInfer<Samples<InputsOf<O>>>;
  /** By name. Each must hold of every version, and fails by returning `false` or by throwing. */
  readonly invariants?: Readonly<Record<string, (value: ValueOf<O>) => unknown>> | undefined;
  /** What a program sees of a version. It must be what the same calls can give if they are made one at a time. */
  readonly observe?: ((value: ValueOf<O>) => unknown) | undefined;
  /** Makes the value that all replicas start from. The default is the empty one. */
  readonly start?: ((empty: ValueOf<O>) => ValueOf<O>) | undefined;
  /** In place of the declared policy. `{}` coordinates nothing. */
  readonly policy?: NoInfer<Policy<InputsOf<O>>> | undefined;
  /** The most calls that change the value in one history, from 1 to 8. The default is 3. */
  readonly calls?: number | undefined;
  /** From 2 to 8. The default is 3. */
  readonly replicas?: number | undefined;
  /** A search stops once it has tried this many calls, over all its histories. The default is 250,000. */
  readonly limit?: number | undefined;
}

/** An operation with one of its inputs. */
export interface SampleCall {
  /** Its place among the setup's calls. */
  readonly index: number;
  readonly operation: string;
  readonly input: unknown;
  change(value: unknown): unknown;
}

export interface Bounds {
  readonly calls: number;
  readonly replicas: number;
  readonly limit: number;
}

type Reader = (value: unknown) => unknown;

/** The options, checked and in one form. */
export interface InvariantSetup {
  readonly type: Mergeable<unknown>;
  readonly calls: readonly SampleCall[];
  readonly policy: Policy;
  readonly invariants: Readonly<Record<string, Reader>>;
  readonly observe: Reader | undefined;
  readonly start: Reader;
  readonly bounds: Bounds;
}

export type UntypedOptions = InvariantOptions<OperationSet<unknown>>;

const OPTIONS = [
  "operations",
  "inputs",
  "invariants",
  "observe",
  "start",
  "policy",
  "calls",
  "replicas",
  "limit",
];

export function setupOf(options: UntypedOptions): InvariantSetup {
  checkOptions(options, OPTIONS, "checkInvariants()");
  const { operations: set, inputs, invariants = {}, observe, start = (empty: unknown) => empty } = options;
  if (typeof set?.on !== "function" || !isPlainObject(set.operations))
    throw invalidArgument("the result of defineOperations() for operations", set);
  const { type, operations } = set;
  checkType(type, "The type of the operations");

  checkCallback(observe, "observe");
  checkCallback(start, "start");
  if (!isPlainObject(invariants)) throw invalidArgument("an object of named invariants", invariants);
  for (const [name, invariant] of Object.entries(invariants)) {
    if (typeof invariant !== "function")
      throw invalidArgument(`a function for the invariant ${quote(name)}`, invariant);
  }
  if (Object.keys(invariants).length === 0 && !observe)
    throw new MrdtError("INVALID_ARGUMENT", "There is nothing to check. Give invariants, observe, or both.");

  const { policy = set.policy, calls = 3, replicas = 3, limit = 250_000 } = options;
  checkRange("The bound on calls", calls, 1, 8);
  checkRange("The bound on replicas", replicas, 2, 8);
  checkRange("The limit", limit, 1, Number.MAX_SAFE_INTEGER);
  return {
    type,
    calls: callsOf(operations, inputs),
    policy: checkedPolicy(policy, Object.keys(operations)),
    invariants,
    observe,
    start,
    bounds: { calls, replicas, limit },
  };
}

function callsOf(
  operations: OperationSet<unknown>["operations"],
  inputs: UntypedOptions["inputs"],
): SampleCall[] {
  checkOptions(inputs, Object.keys(operations), "inputs");
  const calls = Object.entries(operations).flatMap(([operation, change]) => {
    const samples = own(inputs, operation) ?? (change.length < 2 ? [undefined] : undefined);
    if (!Array.isArray(samples))
      throw invalidArgument(
        `a list of inputs to try for ${quote(operation)}, or [] to leave it out`,
        samples,
      );
    return Array.from(samples, (input: unknown) => ({
      operation,
      input,
      change: (value: unknown) => change(value, input),
    }));
  });
  return calls.map((call, index) => ({ ...call, index }));
}
