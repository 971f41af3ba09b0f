import { abstract, mention } from "../../../mergeables/relational/abstract.js";
import { type Definition, defineRelations } from "../../../mergeables/relational/definition.js";
import { type Abstraction, append, confinement, type Item } from "../../../mergeables/relational/item.js";
import type { Derived } from "../../../mergeables/relational/type.js";
import { quote } from "../../errors.js";
import { type Mergeable, mergeStates } from "../../type/contract.js";
import type { State } from "../../type/encoding/state.js";
import { newStamp } from "../../type/stamp.js";
import { brief, show } from "../show.js";
import { type Four, sequenceViolation, treeViolation } from "./relational-orders.js";

/*
 * The executable specification of a relational merge. It follows the rules as they are stated, pair by pair,
 * and shares nothing with the derived merge but the abstraction of values.
 */

/** Says how a merge breaks a specification, if it does. It gets the states of base, ours, theirs and the result. */
export type Specification = (states: Four<State>) => string | undefined;

/** The specifications that apply to a type: its own if it is derived, and that of `relations`. */
export function specificationsOf(type: Mergeable<unknown>, relations: unknown): Specification[] {
  const specifications: Specification[] = [];
  const { derived } = type as { derived?: Derived };
  if (derived)
    specifications.push((states) => violation(derived.definitions, states.map(derived.abstractionOf), true));
  if (relations !== undefined) {
    const definitions = defineRelations(relations);
    specifications.push((states) =>
      violation(
        definitions,
        states.map((state) => abstract(definitions, type.read(state))),
        false,
      ),
    );
  }
  return specifications;
}

/** Stored items have identities, and their entries hold states. Those of views have only their content. */
function violation(
  definitions: readonly Definition[],
  versions: readonly Abstraction[],
  isStored: boolean,
): string | undefined {
  for (const definition of definitions) {
    const { name, kind, within, values } = definition;
    const lists = versions.map((version) => version.get(name)) as unknown as Four<readonly Item[]>;
    const found =
      memberViolation(definition, lists, confinement(within, versions[3] as Abstraction)) ??
      (kind === "sequence" ? sequenceViolation(lists) : undefined) ??
      (kind === "tree" || kind === "forest" ? treeViolation(lists, definition.labels) : undefined) ??
      (values && entryViolation(values, lists, isStored));
    if (found) return `in the relation ${quote(name)}, ${found}`;
  }
  return undefined;
}

/** The result has what both sides kept and what either added, within its confines, and nothing else. */
function memberViolation(
  { counted }: Definition,
  lists: Four<readonly Item[]>,
  isWithin: (item: Item) => boolean,
): string | undefined {
  const groups = lists.map((list) => {
    const byId = new Map<string, Item[]>();
    for (const item of list) append(byId, item.id, item);
    return byId;
  });
  for (const item of lists.flat()) {
    const counts = groups.map((group) => group.get(item.id)?.length ?? 0);
    const [base, ours, theirs, merged] = counts as unknown as Four<number>;
    // Which of several equal elements each side removed cannot be seen, so there is a range.
    const bounds = [
      Math.max(0, ours + theirs - base),
      ours + theirs - Math.min(base, Math.max(ours, theirs)),
    ];
    const [least, most] = bounds.map((n) => (isWithin(item) ? Math.min(n, counted ? n : 1) : 0)) as [
      number,
      number,
    ];
    if (merged < least) return `the result ${merged > 0 ? "has too few of" : "lacks"} ${mention(item)}.`;
    if (merged > most)
      return `the result ${most > 0 ? "has too many of" : "should not have"} ${mention(item)}.`;
  }
  return undefined;
}

/** Each entry's value is the merge of its three values, with the empty value for a missing one. */
function entryViolation(
  type: Mergeable<unknown>,
  lists: Four<readonly Item[]>,
  isStored: boolean,
): string | undefined {
  const stamps = [newStamp(), newStamp(), newStamp()] as const;
  for (const item of lists[3]) {
    const stateIn = (list: readonly Item[], previous: State, stamp: string): State => {
      const entry = list.find(({ id }) => id === item.id);
      if (!entry) return type.initial;
      return isStored ? (entry.value as State) : type.write(entry.value, previous, stamp);
    };
    const base = stateIn(lists[0], type.initial, stamps[0]);
    // Views do not show which side wrote last, so either may have.
    const expected = (
      [
        [1, 2],
        [2, 1],
      ] as const
    ).map(([i, j]) => {
      const merged = mergeStates(
        type,
        base,
        stateIn(lists[1], base, stamps[i]),
        stateIn(lists[2], base, stamps[j]),
      );
      return show(type.read(merged));
    });
    const found = show(isStored ? type.read(item.value as State) : item.value);
    if (!expected.includes(found))
      return `the value of ${mention(item)} should be ${brief(expected[0] as string, found)}.`;
  }
  return undefined;
}
