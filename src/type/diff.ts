import { isDeepStrictEqual } from "node:util";
import type { Path } from "../errors.js";
import type { Change, ChangeDetail } from "./change.js";
import type { Difference, Mergeable, Part, TypeDefinition } from "./contract.js";
import { type State, sameState } from "./encoding/state.js";
import { Incarnations } from "./incarnations.js";
import { type ResolvedPath, resolvePath, valueAt, viewOf } from "./path.js";

/** A change, and the way to it by identities, which unlike indexes mean the same in every version. */
export interface Finding {
  readonly change: Change;
  readonly trail: readonly string[];
}

/** The changes from one value to another at and under `path`. There are none exactly if the values are equal. */
export function* changesAt(before: Part, after: Part, path: Path): Generator<Change> {
  for (const { change } of findings(resolvePath(before, path), resolvePath(after, path), path)) yield change;
}

/** Whether two states hold equal values, whatever their stamps. */
export function sameValue(type: Mergeable<unknown>, a: State, b: State): boolean {
  return isEmpty(walk({ before: { type, state: a }, after: { type, state: b } }, [], [], false));
}

export function isEmpty(items: Iterable<unknown>): boolean {
  for (const _ of items) return false;
  return true;
}

/** With `byIdentity`, a part that was deleted and made again counts as added, whatever its value. */
export function* findings(
  before: ResolvedPath | undefined,
  after: ResolvedPath | undefined,
  path: Path,
  byIdentity = false,
): Generator<Finding> {
  let detail: ChangeDetail | undefined;
  if (!before || !after) {
    const resolved = before ?? after;
    detail = resolved && { kind: before ? "remove" : "add", value: valueAt(resolved) };
  } else if (byIdentity && after.parts.some((part, i) => isAnew(before.parts[i], part))) {
    detail = { kind: "add", value: valueAt(after) };
  } else if (before.inside || after.inside || !sameType(before.part, after.part)) {
    detail = replacement(valueAt(before), valueAt(after));
  } else yield* walk({ before: before.part, after: after.part }, path, [], byIdentity);
  if (detail) yield { change: { path, ...detail }, trail: [] };
}

/** A `set`, unless the two are equal as plain data. */
export function replacement(before: unknown, after: unknown): ChangeDetail | undefined {
  return isDeepStrictEqual(before, after) ? undefined : { kind: "set", before, after };
}

/** The parts of a container that differ. It has none unless paths lead into it. */
export function* changedParts(
  type: TypeDefinition<unknown>,
  before: State,
  after: State,
): Generator<Difference> {
  for (const difference of (type.child && type.diff?.(before, after)) ?? []) {
    if (difference.parts) yield* difference.parts;
    else if (difference.before || difference.after) yield difference;
  }
}

/** The first place where two states differ, as deep as the types go. */
export function firstDifference(type: Mergeable<unknown>, a: State, b: State): Path {
  for (const { key, before, after } of changedParts(type, a, b)) {
    const rest =
      before && after && sameType(before, after)
        ? firstDifference(after.type, before.state, after.state)
        : [];
    return key === undefined ? rest : [key, ...rest];
  }
  return [];
}

function* walk(
  { before, after, detail }: Difference,
  path: Path,
  trail: readonly string[],
  byIdentity: boolean,
): Generator<Finding> {
  if (detail) yield { change: { path, ...detail }, trail };
  else if (after && (!before || (byIdentity && isAnew(before, after))))
    yield { change: { path, kind: "add", value: viewOf(after) }, trail };
  else if (before && !after) yield { change: { path, kind: "remove", value: viewOf(before) }, trail };
  else if (before && after && !sameState(before.state, after.state)) {
    if (!byIdentity && after.type.alike?.(before.state, after.state)) return;
    const differences = after.type.diff?.(before.state, after.state);
    for (const difference of differences ?? [{ detail: replacement(viewOf(before), viewOf(after)) }]) {
      const { key, id = key === undefined ? undefined : JSON.stringify(key) } = difference;
      const [further, longer] = [key === undefined ? path : [...path, key], id ? [...trail, id] : trail];
      yield* walk(difference, further, longer, byIdentity);
    }
  }
}

function isAnew(before: Part | undefined, { incarnations }: Part): boolean {
  return Boolean(
    before?.incarnations && incarnations && !Incarnations.overlap(before.incarnations, incarnations),
  );
}

/** One path can lead to parts of two types, through the variants of a union. */
export function sameType(a: Part, b: Part): boolean {
  return a.type === b.type || sameState(a.type.description, b.type.description);
}
