import { describeValue, MrdtError, quote } from "../../src/errors.js";
import { checkType, type Mergeable } from "../../src/type/contract.js";
import { isPlainObject } from "../../src/type/encoding/plain.js";
import type { Within } from "./relations.js";

/** The kinds of relation, and what each takes besides its function and `within`. */
const SETTINGS = {
  set: [],
  bag: [],
  sequence: ["compare"],
  forest: ["compare"],
  tree: ["labels", "compare"],
  entries: ["values"],
} as const;

export type Kind = keyof typeof SETTINGS;

/** A relation that is known to be well formed. */
export interface Definition {
  readonly name: string;
  readonly kind: Kind;
  readonly abstract: (value: unknown) => unknown;
  readonly within: Within | undefined;
  /** Equal elements are told apart. Otherwise an element is there at most once, and is known by its content. */
  readonly counted: boolean;
  readonly labels: readonly string[];
  readonly values: Mergeable<unknown> | undefined;
  readonly compare: ((a: unknown, b: unknown) => number) | undefined;
}

export function illFormed(reason: string, cause?: unknown): MrdtError {
  return new MrdtError("INVALID_TYPE", reason, cause === undefined ? {} : { cause });
}

/** Checks the relations, and sorts them so that each comes after those that confine it. */
export function defineRelations(relations: unknown): Definition[] {
  if (!isPlainObject(relations) || Object.keys(relations).length === 0)
    throw illFormed(`Expected an object of at least one relation, but got ${describeValue(relations)}.`);

  const defined = new Map<string, Definition>();
  const visit = (name: string, path: readonly string[]): Definition => {
    if (path.includes(name))
      throw illFormed(`Relations confine each other in a circle: ${[...path, name].map(quote).join(", ")}.`);
    if (!Object.hasOwn(relations, name))
      throw illFormed(`The relation ${quote(path.at(-1))} is within ${quote(name)}, which is not defined.`);
    const definition =
      defined.get(name) ?? defineRelation(name, relations[name], (other) => visit(other, [...path, name]));
    defined.set(name, definition);
    return definition;
  };
  for (const name of Object.keys(relations).sort()) visit(name, []);
  return [...defined.values()];
}

function defineRelation(name: string, relation: unknown, lookUp: (name: string) => Definition): Definition {
  const subject = `The relation ${quote(name)}`;
  const need = (holds: boolean, expected: string, found: unknown): void => {
    if (!holds) throw illFormed(`${subject} needs ${expected}, but got ${describeValue(found)}.`);
  };
  const fields = isPlainObject(relation) ? relation : {};
  const kinds = (Object.keys(SETTINGS) as Kind[]).filter((kind) => Object.hasOwn(fields, kind));
  need(kinds.length === 1, `an object with exactly one of ${Object.keys(SETTINGS).join(", ")}`, relation);
  const kind = kinds[0] as Kind;
  const known: readonly string[] = [kind, "within", ...SETTINGS[kind]];
  const stray = Object.keys(fields).find((key) => !known.includes(key));
  if (stray !== undefined)
    throw illFormed(`${subject} has no setting ${quote(stray)}. Its kind has ${known.join(", ")}.`);

  const { [kind]: abstract, within, labels, values, compare } = fields;
  need(typeof abstract === "function", `a function for ${kind}`, abstract);
  need(compare === undefined || typeof compare === "function", "a function for compare", compare);
  need(
    within === undefined || isWithin(within),
    "a name, or an array of names and nulls, for within",
    within,
  );
  need(kind !== "tree" || isLabels(labels), 'distinct strings other than "value" for labels', labels);
  if (kind === "entries") checkType(values, `The values of the relation ${quote(name)}`);

  const domains = [within].flat().flatMap((other) => (typeof other === "string" ? lookUp(other) : []));
  const ordersMembers = typeof within === "string" && !domains[0]?.counted;
  return {
    name,
    kind,
    abstract: abstract as Definition["abstract"],
    within: Array.isArray(within) ? [...within] : (within as string | undefined),
    counted: kind === "bag" || (kind !== "set" && kind !== "entries" && !ordersMembers),
    labels: [...((labels ?? []) as string[])],
    values: values as Definition["values"],
    compare: compare as Definition["compare"],
  };
}

function isWithin(within: unknown): boolean {
  if (!Array.isArray(within)) return typeof within === "string";
  const names = [...within].filter((name) => name !== null);
  return names.length > 0 && names.every((name) => typeof name === "string");
}

function isLabels(labels: unknown): boolean {
  return (
    Array.isArray(labels) &&
    labels.length > 0 &&
    new Set([...labels, "value"]).size === labels.length + 1 &&
    [...labels].every((label) => typeof label === "string")
  );
}
