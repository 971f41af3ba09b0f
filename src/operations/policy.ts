import { invalidArgument, MrdtError, messageOf, quote } from "../errors.js";
import { encodePlain, isPlainObject } from "../type/encoding/plain.js";
import { own, sortKeys } from "../type/encoding/state.js";

/** What a call is keyed on: these fields of its input, the whole input, or each of the values that a function gives. */
export type KeyRule<Input> = readonly InputField<Input>[] | "input" | ((input: Input) => readonly unknown[]);

type InputField<Input> = unknown extends Input
  ? string
  : [Input] extends [object]
    ? keyof Input & string
    : never;

/**
 * Groups of operations, by name. Two calls in one group exclude each other if they have a key in common, whether
 * they are of two operations or of the same. `I` gives the type of each operation's input.
 */
export type Policy<I = Record<string, unknown>> = {
  readonly [group: string]: { readonly [K in keyof I]?: KeyRule<I[K]> };
};

type Group = Policy[string];

/** A checked copy, which later changes to `policy` do not reach. */
export function checkedPolicy(policy: unknown, operations: readonly string[]): Policy {
  if (!isPlainObject(policy)) throw invalidArgument("an object of named groups for the policy", policy);
  const groups = Object.entries(policy).map(([name, group]) => [name, checkedGroup(name, group, operations)]);
  return Object.freeze(Object.fromEntries(groups));
}

function checkedGroup(name: string, group: unknown, operations: readonly string[]): Group {
  const where = `group ${quote(name)} of the policy`;
  if (!isPlainObject(group))
    throw invalidArgument(`an object of operations and keys for the ${where}`, group);
  const members = Object.entries(group).map(([operation, key]): [string, KeyRule<unknown>] => {
    if (!operations.includes(operation)) {
      const known = operations.map(quote).join(", ");
      throw refusal(`The ${where} names ${quote(operation)}, but the operations are ${known}.`);
    }
    if (key === "input" || typeof key === "function") return [operation, key as KeyRule<unknown>];
    if (Array.isArray(key) && [...key].every((field) => typeof field === "string"))
      return [operation, Object.freeze([...key])];
    throw invalidArgument(
      `a list of fields, "input" or a function for ${quote(operation)} in the ${where}`,
      key,
    );
  });

  const lengths = new Set(members.flatMap(([, key]) => (typeof key === "object" ? key.length : [])));
  if (lengths.size > 1 || (lengths.has(0) && members.some(([, key]) => typeof key !== "object"))) {
    throw refusal(
      `The keys in the ${where} differ in length, so they would never be equal. ` +
        "Give each operation as many fields, or use several groups.",
    );
  }
  return Object.freeze(Object.fromEntries(members));
}

/**
 * The keys that a call takes, and none if the policy leaves it free. Programs that run side by side must agree
 * on them, so their form is fixed: the group's name and the value, as a JSON array.
 */
export function keysOf(policy: Policy, operation: string, input: unknown): string[] {
  const keys = Object.entries(policy).flatMap(([name, group]) => {
    const key = own(group, operation);
    if (key === undefined) return [];
    try {
      return Array.from(valuesOf(key, input), (value) => encodeKey(name, value));
    } catch (cause) {
      const reason = `${quote(operation)} has no key in the group ${quote(name)}: ${messageOf(cause)}`;
      throw new MrdtError("INVALID_ARGUMENT", reason, { cause });
    }
  });
  return [...new Set(keys)];
}

function valuesOf(key: KeyRule<unknown>, input: unknown): readonly unknown[] {
  if (key === "input") return [input];
  if (typeof key === "function") {
    const values = key(input);
    if (!Array.isArray(values)) throw invalidArgument("its function to return an array of keys", values);
    return values;
  }
  const parts = key.map((field) => {
    const part = (input as Readonly<Record<string, unknown>> | null | undefined)?.[field];
    if (part === undefined) throw refusal(`its input lacks the field ${quote(field)}.`);
    return part;
  });
  return parts.length === 1 ? parts : [parts];
}

function encodeKey(group: string, value: unknown): string {
  if (value === undefined) throw refusal("a key cannot be undefined.");
  // Maps and sets take -0 for 0, so both must have one key.
  return JSON.stringify([group, sortKeys(encodePlain(value))]).replaceAll('{"$number":"-0"}', "0");
}

function refusal(reason: string): MrdtError {
  return new MrdtError("INVALID_ARGUMENT", reason);
}
