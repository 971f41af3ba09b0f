import { describeValue, hasCode, MrdtError, messageOf, quote } from "../errors.js";
import type { ChangeDetail } from "./change.js";
import type { Description, Difference, Part, TypeDefinition } from "./contract.js";
import { type State, sortKeys } from "./encoding/state.js";
import { freezeState, storable } from "./encoding/storable.js";
import { isPathKey } from "./path.js";
import { verifyChange } from "./verify.js";

const REQUIRED = ["read", "write", "merge"] as const;
const OPTIONAL = ["child", "diff", "revert"] as const;
const MEMBERS: readonly string[] = ["description", "initial", ...REQUIRED, ...OPTIONAL];
/** A definition that spreads a type has these too. They are left out. */
const INHERITED = ["empty", "alike", "rope", "derived", "verify", "restore", "uncorrectedMerge"];
/** No built-in kind will ever have a slash. */
const KIND = /^[\w@.-]+(\/[\w.-]+)+$/;

const CHANGE_KINDS: readonly ChangeDetail["kind"][] = [
  "add",
  "count",
  "delete",
  "insert",
  "move",
  "paint",
  "remove",
  "set",
];

type MakeError = (reason: string, cause: unknown) => MrdtError;

/** A type that knows a state to be bad throws `malformed`, which passes through. Anything else may as well be a bug. */
const unreadable: MakeError = (reason, cause) =>
  new MrdtError(
    "DAMAGED",
    `${reason.replace(/\.$/, "")}. Either the type's code has a fault, or it did not write this state.`,
    { cause, path: [] },
  );

function fault(code: "INVALID_VALUE" | "MERGE_FAILED" | "NOT_REVERTIBLE"): MakeError {
  return (reason, cause) =>
    hasCode(cause, code) && cause.path
      ? cause
      : new MrdtError(code, reason, { cause, path: (cause instanceof MrdtError && cause.path) || [] });
}

/** A user's definition, made safe: it cannot change a stored state or store what would not load, and its errors are typed. */
export function guard<V>(user: TypeDefinition<V>): TypeDefinition<V> {
  const { description, initial } = checkDefinition(user);
  const failure = (member: string, make: MakeError, cause: unknown): MrdtError =>
    hasCode(cause, "CLOSED", "DAMAGED", "IO", "MERGE_FAILED", "TOO_LARGE", "UNSUPPORTED")
      ? cause
      : make(`the ${member} of ${quote(description.kind)} failed: ${messageOf(cause)}`, cause);
  const run = <T>(member: string, make: MakeError, states: readonly State[], work: () => T): T => {
    for (const state of states) freezeState(state);
    try {
      return work();
    } catch (cause) {
      throw failure(member, make, cause);
    }
  };
  /** What a receiver would refuse is refused here, before it is committed. */
  const readable = (previous: State, state: State): State => {
    try {
      verifyChange(type, previous, state);
      return state;
    } catch (cause) {
      if (!hasCode(cause, "DAMAGED")) throw cause;
      const detail = cause.cause === undefined ? "." : `: ${messageOf(cause.cause)}`;
      throw new Error(`it gave a state that the type cannot read${detail}`, { cause });
    }
  };

  const type: TypeDefinition<V> = {
    description,
    initial,
    read: (state) => run("read", unreadable, [state], () => user.read(state)),
    write: (view, previous, stamp) =>
      run("write", fault("INVALID_VALUE"), [previous], () => {
        const state = user.write(view, previous, stamp);
        return state === previous ? previous : readable(previous, storable(state));
      }),
    merge: (...states) =>
      run("merge", fault("MERGE_FAILED"), states, () =>
        readable(states[1], storable(user.merge(...states), states)),
      ),
  };
  if (user.child)
    type.child = (state, key) => run("child", unreadable, [state], () => checkPart(user.child?.(state, key)));
  if (user.diff)
    type.diff = function* (before, after) {
      try {
        for (const difference of user.diff?.(freezeState(before), freezeState(after)) ?? [])
          yield checkDifference(difference);
      } catch (cause) {
        throw failure("diff", unreadable, cause);
      }
    };
  if (user.revert)
    type.revert = (sides, reversal) =>
      run("revert", fault("NOT_REVERTIBLE"), Object.values(sides), () => user.revert?.(sides, reversal) as V);
  return type;
}

function checkPart(part: Part | undefined): Part | undefined {
  if (part === undefined || (typeof part?.type?.read === "function" && part.state !== undefined)) return part;
  throw new Error(`it gave ${describeValue(part)} where a part belongs, which is { type, state }`);
}

function checkDifference(difference: Difference): Difference {
  const { key, detail, before, after } = difference;
  if (key !== undefined && !isPathKey(key))
    throw new Error(`it gave ${describeValue(key)} as a key, which no path can hold`);
  if (detail !== undefined && !CHANGE_KINDS.includes(detail?.kind))
    throw new Error(
      `it gave a change of the kind ${quote(detail?.kind)}, and the kinds are ${CHANGE_KINDS.join(", ")}`,
    );
  for (const part of [before, after]) checkPart(part);
  return difference;
}

/** The initial state goes into the description, for programs that lack the code. A header sorts the keys of both. */
function checkDefinition(user: TypeDefinition<unknown>): { description: Description; initial: State } {
  const refuse = (reason: string, cause?: unknown): never => {
    throw new MrdtError("INVALID_TYPE", `defineType() ${reason}`, cause === undefined ? {} : { cause });
  };
  const kind: unknown = user?.description?.kind;
  if (typeof kind !== "string" || !KIND.test(kind))
    refuse(`needs a description whose kind is like "acme/multiset", but got ${describeValue(kind)}.`);
  for (const name of [...REQUIRED, ...OPTIONAL.filter((name) => user[name] !== undefined)])
    if (typeof user[name] !== "function")
      refuse(`needs a function for ${name}, but got ${describeValue(user[name])}.`);
  for (const name of Object.keys(user))
    if (!MEMBERS.includes(name) && !INHERITED.includes(name))
      refuse(`has no member ${quote(name)}. It has ${MEMBERS.join(", ")}.`);
  const checked = (what: string, work: () => State): State => {
    try {
      return freezeState(sortKeys(work()));
    } catch (cause) {
      return refuse(
        `cannot use the ${what} of ${quote(kind)}. ${hasCode(cause, "DAMAGED") ? "Its own read refuses it. An empty table is []." : messageOf(cause)}`,
        cause,
      );
    }
  };
  const initial = checked("initial state", () => {
    const state = sortKeys(storable(user.initial, undefined, false));
    user.read(freezeState(state));
    return state;
  });
  const details = checked("description", () => storable(user.description, undefined, false));
  return { description: Object.freeze({ ...(details as Description), $initial: initial }), initial };
}
