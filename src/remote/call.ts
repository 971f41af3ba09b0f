import type { IncomingHttpHeaders } from "node:http";
import { setImmediate } from "node:timers/promises";
import { type ErrorCode, MrdtError, messageOf, printable, quote, type Warn } from "../errors.js";
import type { Tick } from "../git/pack/receive.js";
import { MAX_TIMEOUT_MS, type Progress, RemoteError } from "../sync/transport.js";

export interface CallOptions {
  readonly label: string;
  readonly timeout?: number | undefined;
  readonly signal: AbortSignal;
  readonly secrets?: readonly string[];
  readonly onProgress: ((progress: Progress) => void) | undefined;
  readonly onActivity?: (() => void) | undefined;
  readonly warn: Warn;
}

const TIMEOUT_MS = 30_000;
/** Long work gives the event loop a turn this often. */
const SLICE_MS = 20;
const MAX_QUOTED = 600;
/** One wrong header must not stop a store from syncing for longer. */
const MAX_RETRY_AFTER_MS = 60 * 60 * 1000;

/** What every step of talking to one remote shares: its timeout, abort signal, progress reports and secrets. */
export class Call {
  readonly #options: CallOptions;
  readonly #timers = new Set<NodeJS.Timeout>();
  #paused = performance.now();

  constructor(options: CallOptions) {
    this.#options = options;
  }

  get label(): string {
    return this.#options.label;
  }

  get timeout(): number {
    return Math.min(this.#options.timeout ?? TIMEOUT_MS, MAX_TIMEOUT_MS);
  }

  check(): void {
    if (this.#options.signal.aborted) throw this.#aborted();
  }

  /** Waits for the remote, until it has been silent for too long or the call is aborted. `grace` adds milliseconds. */
  wait<T>(answer: Promise<T>, grace = 0): Promise<T> {
    const timeout = Math.min(this.timeout + grace, MAX_TIMEOUT_MS);
    const { signal } = this.#options;
    return new Promise((resolve, reject) => {
      const end = (): void => {
        clearTimeout(timer);
        this.#timers.delete(timer);
        signal.removeEventListener("abort", abort);
      };
      const fail = (error: unknown): void => {
        end();
        reject(error);
      };
      const abort = (): void => fail(this.#aborted());
      const timer = setTimeout(
        () => fail(this.error("TIMEOUT", `did not answer for ${timeout} ms`)),
        timeout,
      );
      this.#timers.add(timer);
      signal.addEventListener("abort", abort);
      answer.then(resolve, (error: unknown) => reject(this.unreachable(error))).finally(end);
      if (signal.aborted) abort();
    });
  }

  /** The remote has shown a sign of life. */
  touch(): void {
    for (const timer of this.#timers) timer.refresh();
    this.#options.onActivity?.();
  }

  report(phase: Progress["phase"], done: number, total?: number): void {
    this.#options.onActivity?.();
    try {
      this.#options.onProgress?.({ remote: this.label, phase, done, total });
    } catch (cause) {
      this.#options.warn(
        new MrdtError("LISTENER_FAILED", `onProgress failed: ${messageOf(cause)}`, { cause }),
      );
    }
  }

  /** For work done here: reports it, lets other tasks run now and then, and ends it on an abort. */
  ticker(phase: Progress["phase"]): Tick {
    return (done, total) => {
      const isDue = performance.now() - this.#paused >= SLICE_MS;
      if (isDue || done === total) this.report(phase, done, total);
      this.check();
      if (!isDue) return undefined;
      return setImmediate().then(() => {
        this.#paused = performance.now();
      });
    };
  }

  /** `said` is the remote's own text, or a library's. It may repeat a secret, so no `cause` is kept either. */
  error(code: ErrorCode, what: string, said?: string): MrdtError {
    const hidden = (this.#options.secrets ?? []).reduce(
      (text, secret) => text.replaceAll(secret, "***"),
      said?.trim() ?? "",
    );
    const ending = hidden === "" ? "." : `: ${printable(hidden.slice(0, MAX_QUOTED)).replaceAll("\n", " ")}`;
    return new MrdtError(code, `The remote ${quote(this.label)} ${what}${ending}`);
  }

  unreachable(error: unknown): MrdtError {
    if (error instanceof MrdtError) return error;
    // A failure at each of a name's addresses comes as one error with no message.
    const said = messageOf(error) || String((error as { code?: unknown }).code);
    // Waiting does not mend a certificate.
    const isDistrust = /CERT|SIGNATURE/.test(String((error as { code?: unknown }).code));
    return isDistrust
      ? this.error("PROTOCOL", "is not trusted", said)
      : this.error("UNREACHABLE", "cannot be reached", said);
  }

  /** The error for a status other than 200. */
  refusal(status: number, said: string, headers: IncomingHttpHeaders): MrdtError {
    if (status === 401) return this.error("UNAUTHORIZED", "needs a token, or did not accept this one", said);
    if (status === 403) return this.error("FORBIDDEN", "refused", said);
    if (status === 404)
      return this.error("NOT_A_STORE", "has no store there, or none that this token may see");
    if (status === 413) {
      const isProxy = said === "" && /^nginx/.test(String(headers.server));
      const advice = isProxy ? ". Raise client_max_body_size in its nginx" : "";
      return this.error("TOO_LARGE", `refused so much data${advice}`, said);
    }
    if (status === 429 || status === 503) {
      const retryAfterMs = retryAfter(headers);
      const wish = retryAfterMs > 0 ? `, and asks for a pause of ${Math.ceil(retryAfterMs / 1000)} s` : "";
      const error = this.error("UNREACHABLE", `answered with HTTP status ${status}${wish}`, said);
      // A proxy may say 503 of a request that it has passed on.
      return new RemoteError(error, { isFinal: status === 429, retryAfterMs });
    }
    const isPassing = status >= 500 || status === 408;
    return this.error(isPassing ? "UNREACHABLE" : "PROTOCOL", `answered with HTTP status ${status}`, said);
  }

  /** The error for what a remote says when it declines. A hub of ours starts that with a code. */
  declined(said: string, otherwise: ErrorCode): MrdtError {
    const [, code, reason] = /^([A-Z_]+): (.*)/s.exec(said) ?? [];
    const known = RELAYED.find((each) => each === code);
    return this.error(known ?? otherwise, "refused", known ? reason : said);
  }

  #aborted(): MrdtError {
    const cause: unknown = this.#options.signal.reason;
    return new MrdtError("ABORTED", `The call to ${quote(this.label)} was aborted.`, { cause });
  }
}

/** In milliseconds, or 0. A date is read against the remote's own clock, which may differ from ours. */
function retryAfter({ "retry-after": value = "", date = "" }: IncomingHttpHeaders): number {
  const ms = /^\d+$/.test(value)
    ? 1000 * Number(value)
    : Date.parse(value) - (Date.parse(date) || Date.now());
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : 0;
}

/** The codes that a hub passes on to its clients. */
export const RELAYED: readonly ErrorCode[] = [
  "DAMAGED",
  "DISK_FULL",
  "FORBIDDEN",
  "INVALID_NAME",
  "IO",
  "LOCKED",
  "NEWER_FORMAT",
  "NOT_A_STORE",
  "PROTOCOL",
  "TOO_LARGE",
  "TYPE_MISMATCH",
  "UNKNOWN_REVISION",
  "UNMERGED",
  "UNREACHABLE",
];
