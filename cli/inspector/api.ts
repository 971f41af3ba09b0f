import { basename } from "node:path";
import { MrdtError, type Store } from "mrdt";
import { messageOf } from "../../src/errors.js";
import { isPathKey } from "../../src/type/path.js";
import { Failure, UsageError } from "../failure.js";
import { showBlame } from "./blame.js";
import { showDiff, showMerge } from "./changes.js";
import { logPage, readRefs, showCommit } from "./commits.js";
import type { Api, Cursor, Path, Position } from "./protocol.js";
import { pictureOf, showValue } from "./values.js";

export interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string | Uint8Array;
}

/** A call of the API, as it came. */
export interface Call {
  readonly name: string;
  readonly question: string;
}

type Fields = Readonly<Record<string, unknown>>;

export function refusal(status: number, reason: string): Reply {
  return { status, type: "text/plain; charset=utf-8", body: reason };
}

/** Never throws: a failure is a reply that says why. */
export function answer(store: Store<unknown>, dir: string, { name, question }: Call): Reply {
  const calls = callsOn(store, dir);
  if (!Object.hasOwn(calls, name)) return refusal(404, "The inspector has no such call.");
  try {
    const result = calls[name as keyof Api](parse(question));
    if (result instanceof Uint8Array) return { status: 200, type: "image/png", body: result };
    return { status: 200, type: "application/json", body: JSON.stringify(result) };
  } catch (error) {
    return refusal(statusOf(error), messageOf(error));
  }
}

function callsOn(
  store: Store<unknown>,
  dir: string,
): { [N in keyof Api]: (fields: Fields) => ReturnType<Api[N]> } {
  return {
    refs: () => ({ store: basename(dir), ...readRefs(store) }),
    log: (fields) => logPage(store, cursor(fields)),
    search: (fields) =>
      logPage(store, {
        ...cursor(fields),
        path: optional(fields, "path", PATH),
        replica: optional(fields, "replica", TEXT),
      }),
    commit: (fields) => showCommit(store, place(fields)),
    value: (fields) => showValue(store, { ...place(fields), seek: optional(fields, "seek", TEXT) }),
    diff: (fields) => showDiff(store, { ...place(fields), from: field(fields, "from", TEXT) }),
    explain: (fields) => showMerge(store, place(fields)),
    blame: (fields) => showBlame(store, place(fields)),
    picture: (fields) => pictureOf(store, place(fields)),
  };
}

interface Form<T> {
  readonly name: string;
  fits(value: unknown): value is T;
}

const TEXT: Form<string> = { name: "a string", fits: (value) => typeof value === "string" };
const COUNT: Form<number> = {
  name: "a whole number, 0 or more",
  fits: (value): value is number => Number.isSafeInteger(value) && (value as number) >= 0,
};
const PATH: Form<Path> = {
  name: "an array of keys",
  fits: (value): value is Path => Array.isArray(value) && value.every((key) => isPathKey(key)),
};
const REVISIONS: Form<string[]> = {
  name: "an array of revisions",
  fits: (value): value is string[] => Array.isArray(value) && value.every(TEXT.fits),
};

function field<T>(fields: Fields, name: string, form: Form<T>): T {
  const value = fields[name];
  if (form.fits(value)) return value;
  throw new UsageError(`"${name}" must be ${form.name}.`);
}

function optional<T>(fields: Fields, name: string, form: Form<T>): T | undefined {
  return fields[name] === undefined ? undefined : field(fields, name, form);
}

function cursor(fields: Fields): Cursor {
  return { from: field(fields, "from", REVISIONS), skip: optional(fields, "skip", COUNT) ?? 0 };
}

function place(fields: Fields): Position {
  return {
    at: field(fields, "at", TEXT),
    path: optional(fields, "path", PATH) ?? [],
    offset: optional(fields, "offset", COUNT) ?? 0,
  };
}

function parse(question: string): Fields {
  try {
    const fields: unknown = JSON.parse(question);
    if (typeof fields === "object" && fields !== null) return fields as Fields;
  } catch {}
  throw new UsageError("The question must be a JSON object.");
}

function statusOf(error: unknown): number {
  const code = error instanceof MrdtError ? error.code : undefined;
  if (error instanceof UsageError || code === "INVALID_ARGUMENT") return 400;
  return error instanceof Failure || code === "UNKNOWN_REVISION" || code === "OUT_OF_RANGE" ? 404 : 500;
}
