import { checkOptions, invalidArgument, MrdtError, quote } from "../errors.js";
import type { Replica, UpdateOptions } from "../store/replica.js";
import type { RemoteOptions } from "../sync/transport.js";
import { checkType, type Mergeable } from "../type/contract.js";
import { isPlainObject } from "../type/encoding/plain.js";
import { checkedPolicy, keysOf, type Policy } from "./policy.js";

type Inputs<F> = {
  [K in keyof F]: F[K] extends (value: never, ...rest: infer Rest) => unknown ? Rest[0] : never;
};

/** What `on` gives: a method for each operation. `I` gives the type of each one's input. */
export type OperationMethods<I> = {
  readonly [K in keyof I]: undefined extends I[K]
    ? (input?: I[K], options?: UpdateOptions) => Promise<string>
    : (input: I[K], options?: UpdateOptions) => Promise<string>;
};

/** Named changes to a value of type `V`, with their policy. `I` gives the type of each one's input. */
export interface OperationSet<V, I = Record<string, unknown>> {
  readonly type: Mergeable<V>;
  readonly operations: { readonly [K in keyof I]: (value: V, input: I[K]) => V };
  readonly policy: Policy<I>;
  /**
   * A method for each operation, which makes one edit on `replica` and resolves to the commit id. Only the calls
   * to which the policy gives a key go to `remote`.
   */
  on(replica: Replica<V>, remote: string | RemoteOptions): OperationMethods<I>;
}

/**
 * Declares the operations on a type, and which of them exclude each other, for both running and checking them.
 * An operation is synchronous and pure, and refuses by throwing.
 */
export function defineOperations<
  V,
  F extends Record<string, (value: V, input: never) => NoInfer<V>>,
>(definition: {
  readonly type: Mergeable<V>;
  readonly operations: F;
  readonly policy?: Policy<Inputs<F>> | undefined;
}): OperationSet<V, Inputs<F>> {
  checkOptions(definition, ["type", "operations", "policy"], "defineOperations()");
  const { type, policy: declared = {} } = definition;
  checkType(type, "The type of the operations");
  const operations = checkedOperations<V>(definition.operations);
  const policy = checkedPolicy(declared, Object.keys(operations));

  const on: OperationSet<V>["on"] = (replica, remote) => {
    if (typeof replica?.exclusive !== "function") throw invalidArgument("a replica", replica);
    if (typeof remote !== "string" && !isPlainObject(remote))
      throw invalidArgument("the remote through which to coordinate", remote);
    const methods = Object.entries(operations).map(([name, operation]) => {
      const method = async (input: unknown, options: UpdateOptions = {}): Promise<string> => {
        if (!isPlainObject(options))
          throw invalidArgument(`an object of options for ${quote(name)}`, options);
        const keys = keysOf(policy, name, input);
        const change = (value: V): V => {
          checkSameKeys(name, keys, keysOf(policy, name, input));
          return operation(value, input);
        };
        const { message = name }: UpdateOptions = options;
        return keys.length === 0
          ? replica.update(change, { ...options, message })
          : replica.exclusive(remote, keys, change, { ...options, message });
      };
      return [name, method] as const;
    });
    return Object.freeze(Object.fromEntries(methods));
  };
  return Object.freeze({ type, operations, policy, on }) as OperationSet<V, Inputs<F>>;
}

/** An operation runs some time after its call. An input that was reused meanwhile would run under the wrong keys. */
function checkSameKeys(name: string, taken: readonly string[], needed: readonly string[]): void {
  const held = new Set(taken);
  if (needed.every((key) => held.has(key))) return;
  throw new MrdtError(
    "INVALID_ARGUMENT",
    `The keys of ${quote(name)} changed while the call was under way. ` +
      "Leave its input as it is until the call ends, and make keys from the input alone.",
  );
}

function checkedOperations<V>(operations: unknown): OperationSet<V>["operations"] {
  if (!isPlainObject(operations) || Object.keys(operations).length === 0)
    throw invalidArgument("an object of at least one named operation", operations);
  for (const [name, operation] of Object.entries(operations)) {
    if (typeof operation !== "function")
      throw invalidArgument(`a function (value, input) => value for ${quote(name)}`, operation);
    if (name === "then")
      throw invalidArgument("a name that await does not take for a promise's method", name);
  }
  return Object.freeze({ ...operations }) as OperationSet<V>["operations"];
}
