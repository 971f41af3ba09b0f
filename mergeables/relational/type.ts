import {
  damaged,
  describeValue,
  type ErrorCode,
  hasCode,
  MrdtError,
  messageOf,
  quote,
  within,
} from "../../src/errors.js";
import {
  type Difference,
  type Mergeable,
  mergeStates,
  type Sides,
  type Verifier,
} from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { sameValue } from "../../src/type/diff.js";
import { escapeKey, isObject, malformed, own, type State, sameState } from "../../src/type/encoding/state.js";
import { fixedStamp, type Stamp } from "../../src/type/stamp.js";
import { abstract, mention } from "./abstract.js";
import { concretize } from "./concretize.js";
import { type Definition, defineRelations, illFormed } from "./definition.js";
import { identify } from "./identify.js";
import { type Abstraction, byElement, confinement, type Item, pathKeyOf } from "./item.js";
import { mergeRelation } from "./merge.js";
import type { RelationalOptions, Relations } from "./relations.js";
import { readItems, verifyRows, writeItems } from "./rows.js";

/** What a derived type adds, so that its merges can be checked against its relations. */
export interface Derived {
  readonly definitions: readonly Definition[];
  abstractionOf(state: State): Abstraction;
}

/**
 * A structure of your own, whose merge is derived from its relations. Only the relations are stored, so the
 * structure may be anything, class instances included.
 */
export function relational<V, const R extends Relations<V>>(options: RelationalOptions<V, R>): Mergeable<V> {
  checkDefinition(options);
  const { name, empty, build } = options;
  const definitions = defineRelations(options.relations);

  const abstractionOf = (state: State): Abstraction =>
    new Map(
      definitions.map(({ name, kind, labels }) => [
        name,
        readItems(kind, partOf(state, name), labels.length),
      ]),
    );

  const stateOf = (abstraction: Abstraction, previous: State): State =>
    Object.fromEntries(
      definitions
        .filter(({ name }) => itemsIn(abstraction, name).length > 0)
        .map(({ name, kind }) => [
          escapeKey(name),
          writeItems(kind, itemsIn(abstraction, name), partOf(previous, name)),
        ]),
    );

  /** Runs the user's code, and reports what it throws under `code`. */
  const guarded = <T>(code: ErrorCode, what: string, work: () => T): T => {
    try {
      return work();
    } catch (cause) {
      if (cause instanceof MrdtError && (cause.path || cause.code === "DAMAGED")) throw cause;
      throw new MrdtError(code, `${what} of ${quote(name)} failed: ${messageOf(cause)}`, { cause, path: [] });
    }
  };

  const viewOf = (abstraction: Abstraction, code: ErrorCode): V => {
    const parts = definitions.map((one) => [one.name, concretize(one, itemsIn(abstraction, one.name))]);
    return guarded(code, "the build function", () => {
      const view = build(Object.fromEntries(parts));
      if (view === undefined && empty !== undefined) throw new Error("it returned nothing");
      return view;
    });
  };

  const start = startOf(definitions, empty, (abstraction) => viewOf(abstraction, "INVALID_TYPE"));
  const type = {
    description: {
      kind: "relational",
      name,
      relations: Object.fromEntries(
        definitions.map((one) => [escapeKey(one.name), describe(one, itemsIn(start, one.name))]),
      ),
    },
    initial: stateOf(start, {}),
    read: (state: State): V => viewOf(abstractionOf(state), "MERGE_FAILED"),
    write(view: unknown, previous: State, stamp: Stamp): State {
      const next = written(definitions, abstract(definitions, view), abstractionOf(previous), stamp);
      const state = stateOf(next, previous);
      if (sameState(state, previous)) return previous;
      // Here and in a merge, what could not be read again must not be committed.
      viewOf(next, "INVALID_VALUE");
      return state;
    },
    merge(...states: [State, State, State]): State {
      const [base, ours, theirs] = states.map(abstractionOf) as [Abstraction, Abstraction, Abstraction];
      const merged = new Map<string, readonly Item[]>();
      for (const one of definitions) {
        const lists = [itemsIn(base, one.name), itemsIn(ours, one.name), itemsIn(theirs, one.name)] as const;
        const merge = (): Item[] => mergeRelation(one, lists, confinement(one.within, merged));
        merged.set(
          one.name,
          within(one.name, () => guarded("MERGE_FAILED", "the compare function", merge)),
        );
      }
      viewOf(merged, "MERGE_FAILED");
      return stateOf(merged, states[1]);
    },
    diff(before: State, after: State): Difference[] {
      const [old, next] = [abstractionOf(before), abstractionOf(after)];
      if (definitions.every((one) => sameItems(one, itemsIn(old, one.name), itemsIn(next, one.name))))
        return [];
      return [{ detail: { kind: "set", before: type.read(before), after: type.read(after) } }];
    },
    revert(sides: Sides<State>): V {
      // What was deleted and put back has a new identity, so the edit is first replayed in terms of the present's.
      const after = type.write(type.read(sides.after), sides.now, fixedStamp(1));
      const before = type.write(type.read(sides.before), after, fixedStamp(2));
      return type.read(mergeStates(type, after, sides.now, before));
    },
    verify(before: State, after: State, verifier: Verifier): void {
      const names = new Set(definitions.map(({ name }) => escapeKey(name)));
      if (!isObject(after) || !Object.keys(after).every((name) => names.has(name)))
        throw malformed("relational value");
      for (const one of definitions)
        verifyRows(one, partOf(before, one.name), partOf(after, one.name), verifier);
      verifier.across(definitions, before, after, () => {
        const abstraction = abstractionOf(after);
        if (!definitions.every((one) => isInForm(one, abstraction))) throw malformed("relation");
        try {
          viewOf(abstraction, "MERGE_FAILED");
        } catch (cause) {
          throw hasCode(cause, "MERGE_FAILED") ? damaged(messageOf(cause), cause) : cause;
        }
      });
    },
    derived: { definitions, abstractionOf } satisfies Derived,
  };
  return defineType({ ...type, builtIn: true });
}

function checkDefinition(options: unknown): void {
  const { name, build, ...rest } = Object(options);
  const refuse = (expected: string, found: unknown): never => {
    throw illFormed(`relational() needs ${expected}, but got ${describeValue(found)}.`);
  };
  if (typeof name !== "string" || name === "") refuse("a name", name);
  if (typeof build !== "function") refuse("a build function", build);
  if (!("empty" in rest)) refuse("an empty value", undefined);
  const stray = Object.keys(rest).find((key) => key !== "empty" && key !== "relations");
  if (stray !== undefined)
    throw illFormed(`relational() has no option ${quote(stray)}. It has name, empty, relations, build.`);
}

function itemsIn(abstraction: Abstraction, name: string): readonly Item[] {
  return abstraction.get(name) ?? [];
}

/** Whether a relation is within those that confine it, and sorted if it has no order of its own. */
function isInForm({ name, kind, within }: Definition, abstraction: Abstraction): boolean {
  const items = itemsIn(abstraction, name);
  const hasOrder = kind === "sequence" || kind === "tree" || kind === "forest";
  return (
    items.every(confinement(within, abstraction)) &&
    (hasOrder || items.every((item, i) => i === 0 || byElement(items[i - 1] as Item, item) <= 0))
  );
}

/** Whether they are equal but for their identities. */
function sameItems({ values }: Definition, a: readonly Item[], b: readonly Item[]): boolean {
  const same = ({ key, depth, label, value }: Item, other: Item): boolean =>
    key === other.key &&
    depth === other.depth &&
    label === other.label &&
    (!values || sameValue(values, value as State, other.value as State));
  return a.length === b.length && a.every((item, i) => same(item, b[i] as Item));
}

function partOf(state: State, name: string): State {
  if (!isObject(state)) throw malformed("relational value");
  return own(state, escapeKey(name)) ?? [];
}

/** Fresh relations as they are to be stored: with the identities and the states of `previous`, where they go on. */
function written(
  definitions: readonly Definition[],
  fresh: Abstraction,
  previous: Abstraction,
  stamp: Stamp,
): Abstraction {
  const write = ({ name, kind, counted, values }: Definition): readonly Item[] => {
    const [items, before] = [itemsIn(fresh, name), itemsIn(previous, name)];
    if (!values) {
      const identified = identify(before, items, counted ? stamp : "", counted && kind !== "bag");
      return kind === "bag" ? identified.sort(byElement) : identified;
    }
    const entries = new Map(before.map((item) => [item.key, item]));
    return items.map((item) => {
      const old = entries.get(item.key);
      const state = old ? (old.value as State) : values.initial;
      return {
        ...(old ?? item),
        value: within(pathKeyOf(item), () => values.write(item.value, state, stamp)),
      };
    });
  };
  return new Map(definitions.map((one) => [one.name, within(one.name, () => write(one))]));
}

/** The relations of the empty value. They may hold nothing but entries that are themselves empty. */
function startOf(
  definitions: readonly Definition[],
  empty: unknown,
  viewOf: (abstraction: Abstraction) => unknown,
): Abstraction {
  const relationsOf = (view: unknown): Abstraction =>
    written(definitions, abstract(definitions, view), new Map(), fixedStamp(0));
  let [start, rebuilt]: Abstraction[] = [];
  try {
    start = relationsOf(empty);
    rebuilt = relationsOf(viewOf(start));
  } catch (cause) {
    throw illFormed(`The relations do not work on the empty value. ${messageOf(cause)}`, cause);
  }
  for (const { name, values } of definitions) {
    const [items, again] = [itemsIn(start, name), itemsIn(rebuilt, name)];
    const isContent = ({ value }: Item): boolean => !values || !sameState(value as State, values.initial);
    const content = items.find(isContent);
    if (content)
      throw illFormed(`The empty value is not empty: its relation ${quote(name)} has ${mention(content)}.`);
    if (
      again.length !== items.length ||
      again.some((item, i) => item.key !== items[i]?.key || isContent(item))
    )
      throw illFormed(`build() does not give the empty value back: the relation ${quote(name)} differs.`);
  }
  return start;
}

function describe({ kind, within, labels, values, compare }: Definition, start: readonly Item[]): State {
  return {
    kind,
    ...(within !== undefined && { within }),
    ...(labels.length > 0 && { labels }),
    ...(values && { values: values.description }),
    ...(start.length > 0 && { keys: start.map(({ element }) => element) }),
    ...(compare && { compare: true }),
  };
}
