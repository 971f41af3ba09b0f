import { isDeepStrictEqual } from "node:util";
import type { Path } from "../errors.js";
import type { Change, ChangeDetail } from "./change.js";
import type { Difference, Mergeable, Part } from "./contract.js";
import { shareDot } from "./dots.js";
import { type State, sameState } from "./encoding/state.js";
import { dotsOf } from "./incarnations.js";
import { type ResolvedPath, resolvePath, unwrapped, valueAt, viewOf } from "./path.js";

/** A change, and the way to it by identities, which unlike indexes mean the same in every version. */
export interface Finding {
  readonly change: Change;
  readonly trail: readonly string[];
}

/** The changes from one value to another at and under `path`. There are none exactly if the values are equal. */
export function* changesAt(before: Part, after: Part, path: Path): Generator<Change> {
  for (const { change } of findings(resolvePath(before, path), resolvePath(after, path), path)) yield change;
}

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

/** The differences of a container that has `child` and `changedKeys`. */
export function* changedParts(
  type: Pick<Mergeable<unknown>, "child" | "changedKeys">,
  before: State,
  after: State,
): Generator<Difference> {
  for (const key of type.changedKeys?.(before, after) ?? [])
    yield { key, before: type.child?.(before, key), after: type.child?.(after, key) };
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
    for (const difference of differences(before, after)) {
      const { key, id = key === undefined ? undefined : JSON.stringify(key) } = difference;
      const [further, longer] = [key === undefined ? path : [...path, key], id ? [...trail, id] : trail];
      yield* walk(difference, further, longer, byIdentity);
    }
  }
}

function differences(before: Part, after: Part): Iterable<Difference> {
  const { type } = after;
  if (type.diff) return type.diff(before.state, after.state);
  if (type.unwrap) {
    const [old, next] = [unwrapped(before), unwrapped(after)];
    if (old && next) return [{ before: old, after: next }];
  } else if (type.changedKeys) return changedParts(type, before.state, after.state);
  return [{ detail: replacement(viewOf(before), viewOf(after)) }];
}

function isAnew(before: Part | undefined, after: Part): boolean {
  const [old, next] = [dotsOf(before?.incarnations), dotsOf(after.incarnations)];
  return old.length > 0 && next.length > 0 && !shareDot(old, next);
}

/** One path can lead to parts of two types, through the variants of a union. */
function sameType(a: Part, b: Part): boolean {
  return a.type === b.type || sameState(a.type.description, b.type.description);
}
