/** The stable codes of {@link MrdtError}. docs/errors.md explains each one. */
export type ErrorCode =
  | "ABORTED"
  | "CLOSED"
  | "DAMAGED"
  | "DISK_FULL"
  | "DIVERGED"
  | "FORBIDDEN"
  | "INVALID_ARGUMENT"
  | "INVALID_NAME"
  | "INVALID_TYPE"
  | "INVALID_VALUE"
  | "IO"
  | "LISTENER_FAILED"
  | "LOCKED"
  | "MERGE_FAILED"
  | "NEWER_FORMAT"
  | "NOT_A_STORE"
  | "NOT_REVERTIBLE"
  | "OUT_OF_RANGE"
  | "PROTOCOL"
  | "REPLICA_EXISTS"
  | "STEP_FAILED"
  | "TAG_EXISTS"
  | "TIMEOUT"
  | "TOO_LARGE"
  | "TYPE_MISMATCH"
  | "UNAUTHORIZED"
  | "UNCONFIRMED"
  | "UNKNOWN_REVISION"
  | "UNMERGED"
  | "UNREACHABLE"
  | "UNSUPPORTED";

/** One step into a value: a field name, an index or a map key. */
export type PathKey = string | number | readonly PathKey[];

/** A place in a value, from its root. */
export type Path = readonly PathKey[];

/** Every failure that mrdt reports. Branch on `code`; the message is for people. */
export class MrdtError extends Error {
  override readonly name: string = "MrdtError";
  readonly code: ErrorCode;
  /** Where in the value it happened, if it concerns a part of one. */
  declare readonly path?: Path;
  readonly #reason: string;

  constructor(code: ErrorCode, reason: string, options: { cause?: unknown; path?: Path } = {}) {
    const { path } = options;
    super(path ? `At ${formatPath(path)}: ${reason}` : reason, "cause" in options ? options : undefined);
    this.code = code;
    this.#reason = reason;
    if (path) this.path = path;
  }

  /** @internal The same error as seen from the container that holds the faulty part under `key`. */
  under(key: PathKey): MrdtError {
    if (!this.path) return this;
    const path = [key, ...this.path];
    return new MrdtError(this.code, this.#reason, "cause" in this ? { cause: this.cause, path } : { path });
  }
}

/** Receives the problems that have no caller to fail: those of background work and of listeners. */
export type Warn = (warning: MrdtError) => void;

/** Runs `work` on the part under `key`, so that its errors name their whole path. */
export function within<T>(key: PathKey, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof MrdtError ? error.under(key) : error;
  }
}

export function formatPath(path: Path): string {
  if (path.length === 0) return "the root";
  const steps = path.map((key) =>
    typeof key === "string" && /^[A-Za-z_]\w*$/.test(key) ? `.${key}` : `[${quote(key)}]`,
  );
  return steps.join("").replace(/^\./, "");
}

/** Users' text as it may stand in a message: quoted, with nothing that a terminal would act on. */
export function quote(text: unknown): string {
  return printable(String(JSON.stringify(text)));
}

/** Shows the characters that a terminal would act on as escapes. Line feeds and tabs stay. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n\t]|[\p{Bidi_Control}\u2028\u2029]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Names a value that was refused, without printing all of it. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return `the string ${quote(value.slice(0, 40))}`;
  if (typeof value === "bigint") return `the bigint ${value}`;
  if (typeof value === "function" || typeof value === "symbol") return `a ${typeof value}`;
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return typeof name === "string" && name !== "Object" ? `an instance of ${name}` : "an object";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is MrdtError {
  return error instanceof MrdtError && codes.includes(error.code);
}

export function damaged(what: string, cause?: unknown): MrdtError {
  const reason = `Damaged data: ${what}. Restore the store that holds it, or sync a new one from a healthy store.`;
  return new MrdtError("DAMAGED", reason, cause === undefined ? {} : { cause });
}

/** For a question to which damaged data is simply no answer. */
export function unlessDamaged<T>(work: () => T): T | false {
  try {
    return work();
  } catch (error) {
    if (hasCode(error, "DAMAGED")) return false;
    throw error;
  }
}

export function invalidValue(expected: string, found: unknown): MrdtError {
  return new MrdtError("INVALID_VALUE", `expected ${expected}, but got ${describeValue(found)}.`, {
    path: [],
  });
}

export function invalidArgument(expected: string, found: unknown): MrdtError {
  return new MrdtError("INVALID_ARGUMENT", `Expected ${expected}, but got ${describeValue(found)}.`);
}

/** A failure of background work, with what it means to the user. */
export function asWarning(consequence: string, cause: unknown): MrdtError {
  const known = cause instanceof MrdtError ? cause : undefined;
  const warning = new MrdtError(known?.code ?? "IO", `${consequence} ${messageOf(cause)}`, { cause });
  // The message has the path already.
  return known?.path ? Object.assign(warning, { path: known.path }) : warning;
}

/** Refuses misspelt options, which would otherwise be ignored. */
export function checkOptions(options: unknown, known: readonly string[], call: string): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw invalidArgument(`an object of options for ${call}`, options);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    throw new MrdtError(
      "INVALID_ARGUMENT",
      `${call} has no option ${quote(unknown)}. It has ${known.join(", ")}.`,
    );
  }
}

export function checkCallback(option: unknown, name: string): void {
  if (option !== undefined && typeof option !== "function")
    throw invalidArgument(`a function for ${name}`, option);
}

/** Sends warnings to the user's `onWarning`, or else to the process. A handler that throws harms nothing. */
export function warnTo(onWarning: Warn | undefined): Warn {
  checkCallback(onWarning, "onWarning");
  return (warning) => {
    try {
      if (onWarning) return onWarning(warning);
    } catch {}
    process.emitWarning(warning);
  };
}

/**
 * For a failure on the way to an edit that has not been made. `UNCONFIRMED` would tell the caller not to repeat that
 * edit, so it becomes `IO`, with `reason`.
 */
export function beforeEdit(reason: string, error: unknown): unknown {
  if (!hasCode(error, "UNCONFIRMED")) return error;
  return new MrdtError("IO", `${reason} ${messageOf(error.cause)}`, { cause: error.cause });
}

export function protocolError(what: string): MrdtError {
  return new MrdtError("PROTOCOL", `The other side broke the protocol: ${what}.`);
}

export function tooLarge(what: string, limit: number): MrdtError {
  return new MrdtError("TOO_LARGE", `${what} takes more than the limit of ${limit} bytes.`);
}
