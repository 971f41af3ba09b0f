import { isDeepStrictEqual } from "node:util";
import { isPlainObject } from "../../type/encoding/plain.js";
import { Exclusions } from "./exclusions.js";
import type { SampleCall } from "./options.js";

/** A group of a policy that is data alone, as the checker proposes them. */
export type PlainGroup = Readonly<Record<string, readonly string[] | "input">>;

export interface Candidate {
  readonly group: PlainGroup;
  readonly exclusions: Exclusions;
}

/** A field's name, or `undefined` for the whole of an input that has no fields. */
type KeyField = string | undefined;

/** A field of each of two operations, to be compared with each other. */
type FieldMatch = readonly [KeyField, KeyField];

/** The groups that could keep two calls apart. */
export class Candidates {
  readonly #calls: readonly SampleCall[];
  readonly #found = new Map<string, readonly Candidate[]>();

  constructor(calls: readonly SampleCall[]) {
    this.#calls = calls;
  }

  /** The group with one key for both operations, and those with the narrower keys that the inputs bear out. */
  between(one: SampleCall, other: SampleCall): readonly Candidate[] {
    const [a, b] = one.index <= other.index ? [one, other] : [other, one];
    const name = `${a.index} ${b.index}`;
    const found = this.#found.get(name) ?? this.#narrow(a, b);
    this.#found.set(name, found);
    return found;
  }

  /**
   * Adds a field at a time, for as long as that frees more pairs of calls. If two keys of one length free the same
   * pairs, the inputs cannot tell which of them matters, and neither is offered.
   */
  #narrow(a: SampleCall, b: SampleCall): Candidate[] {
    const matches = this.#fieldsOf(a.operation)
      .flatMap((left) => this.#fieldsOf(b.operation).map((right): FieldMatch => [left, right]))
      .filter(([left, right]) => a.operation !== b.operation || left === right)
      .filter((match) => this.#candidate(a, b, [match]).exclusions.has(a, b));
    const widest = this.#candidate(a, b, []);
    const found = [widest];
    const seen = new Set([String(widest.exclusions)]);

    for (let keys: (readonly FieldMatch[])[] = [[]]; keys.length > 0; ) {
      const longer = keys
        .flatMap((shorter) => longerKeys(shorter, matches))
        .map((key) => ({ key, candidate: this.#candidate(a, b, key) }))
        .filter(({ candidate }) => !seen.has(String(candidate.exclusions)));
      const alone = new Map<string, Candidate | undefined>();
      for (const { candidate } of longer) {
        const pairs = String(candidate.exclusions);
        alone.set(pairs, seen.has(pairs) ? undefined : candidate);
        seen.add(pairs);
      }
      found.push(...[...alone.values()].filter((candidate) => candidate !== undefined));
      keys = longer.map(({ key }) => key);
    }
    return found;
  }

  #candidate(a: SampleCall, b: SampleCall, key: readonly FieldMatch[]): Candidate {
    const side = (i: 0 | 1): PlainGroup[string] => {
      const fields = key.map((match) => match[i]);
      return fields.every((field) => field !== undefined) ? fields : "input";
    };
    const group = { [a.operation]: side(0), [b.operation]: side(1) };
    return { group, exclusions: Exclusions.of({ group }, this.#calls) };
  }

  #fieldsOf(operation: string): KeyField[] {
    const inputs = this.#calls.filter((call) => call.operation === operation).map(({ input }) => input);
    if (canBeKeys(inputs)) return [undefined];
    if (!inputs.every(isPlainObject)) return [];
    return Object.keys(inputs[0] ?? {}).filter((field) => canBeKeys(inputs.map((input) => input[field])));
  }
}

/** `key` with each later match whose fields it does not use yet. */
function longerKeys(key: readonly FieldMatch[], matches: readonly FieldMatch[]): FieldMatch[][] {
  return matches
    .slice(matches.indexOf(key.at(-1) as FieldMatch) + 1)
    .filter(([left, right]) => !key.some((match) => match[0] === left || match[1] === right))
    .map((match) => [...key, match]);
}

/**
 * Single values can. An array may be a tuple that names one thing, or a list of things that overlaps another, and
 * the search can tell which only if two of the arrays differ and yet have an item in common.
 */
function canBeKeys(values: readonly unknown[]): boolean {
  if (values.every(isScalar)) return true;
  if (!values.every((value): value is unknown[] => Array.isArray(value) && value.every(isScalar)))
    return false;
  return values.some((a) =>
    values.some((b) => !isDeepStrictEqual(a, b) && a.some((item) => b.includes(item))),
  );
}

function isScalar(value: unknown): boolean {
  return value === null || ["string", "number", "bigint", "boolean"].includes(typeof value);
}
