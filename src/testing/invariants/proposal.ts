import { own } from "../../type/encoding/state.js";
import { showName } from "../show.js";
import type { PlainGroup } from "./candidates.js";
import { Exclusions } from "./exclusions.js";
import type { InvariantSetup } from "./options.js";

type PlainPolicy = Readonly<Record<string, PlainGroup>>;

/**
 * Groups of one or two operations, as a policy to add to the setup's. They are joined where that excludes no
 * more, so that a call takes fewer keys.
 */
export function proposalOf({ calls, policy }: InvariantSetup, found: readonly PlainGroup[]): PlainPolicy {
  const exclusionsOf = (group: PlainGroup): Exclusions => Exclusions.of({ group }, calls);
  const all = found.reduce((some, group) => some.with(exclusionsOf(group)), Exclusions.of(policy, calls));
  const canJoin = (a: PlainGroup, b: PlainGroup): boolean => {
    const shared = Object.keys(a).filter((operation) => Object.hasOwn(b, operation));
    return (
      shared.length > 0 &&
      shared.every((operation) => JSON.stringify(a[operation]) === JSON.stringify(b[operation])) &&
      String(all.with(exclusionsOf({ ...a, ...b }))) === String(all)
    );
  };
  let groups: PlainGroup[] = [];
  for (let group of found) {
    groups = groups.filter((earlier) => {
      if (!canJoin(earlier, group)) return true;
      group = { ...earlier, ...group };
      return false;
    });
    groups.push(group);
  }

  const named = new Map<string, PlainGroup>();
  for (const group of groups) {
    const stem = Object.keys(group).join("+");
    let name = stem;
    for (let n = 2; named.has(name) || own(policy, name); n++) name = `${stem} ${n}`;
    named.set(name, group);
  }
  return Object.fromEntries(named);
}

/** A sentence for each pair of operations in each group, an operation and itself included. */
export function sentencesOf(policy: PlainPolicy): string[] {
  const sentences = Object.values(policy).flatMap((group) => {
    const members = Object.entries(group).map(([operation, key]) => ({
      name: showName(operation),
      key: key === "input" ? "the input" : key.map(showName).join(", "),
    }));
    return members.flatMap((a, i) =>
      members.slice(i).map((b) => {
        const key = a.key === b.key ? a.key : `${a.key} = ${b.key}`;
        return `${a.name} excludes ${b.name}${key && ` on ${key}`}`;
      }),
    );
  });
  return [...new Set(sentences)];
}
