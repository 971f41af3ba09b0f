import { MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { Repository } from "../repository/repository.js";
import { perRemote } from "./per-remote.js";
import { type Address, RemoteError } from "./transport.js";

/** What GitHub advises for one repository. */
export const PUSHES_PER_MINUTE = 6;
const MINUTE_MS = 60_000;
/** A call waits so long for a remote that has asked for a pause. If more is left, it fails at once. */
const MAX_WAIT_MS = 5000;
/** A quiet host is polled after this part of the time that it has been quiet, and at least every so many ticks. */
const QUIET_SHARE = 1 / 4;
const MAX_POLL_TICKS = 5;

/** How much a store has lately asked of one remote, and what the remote has said to that. All its calls share it. */
export class Pace {
  #heldUntil = 0;
  /** When the pushes of the last minute were sent, oldest first. */
  #pushes: number[] = [];

  static readonly of = perRemote<Repository, Pace>(() => new Pace());

  /** What is left of the pause that the remote has asked for. */
  get heldMs(): number {
    return Math.max(0, this.#heldUntil - performance.now());
  }

  heed(error: unknown): void {
    if (error instanceof RemoteError && error.retryAfterMs > this.heldMs)
      this.#heldUntil = performance.now() + error.retryAfterMs;
  }

  /** Resolves when the remote may be asked again, if that is soon. */
  async waitOut({ label, signal }: Address, stop: AbortSignal | undefined): Promise<void> {
    const either = AbortSignal.any([signal, stop].filter((each) => each !== undefined));
    for (let left = this.heldMs; left > 0; left = this.heldMs) {
      if (either.aborted)
        throw new MrdtError("ABORTED", `The call to ${quote(label)} was aborted.`, { cause: either.reason });
      if (left > MAX_WAIT_MS) {
        const reason = `The remote ${quote(label)} has asked for a pause, which ends in ${Math.ceil(left / 1000)} s.`;
        throw new MrdtError("UNREACHABLE", reason);
      }
      await pause(left, either);
    }
  }

  countPush(): void {
    this.#pushes = [...this.#recent(), performance.now()];
  }

  /**
   * Half of a minute's pushes may go at once. The others keep their distance, so that someone who types on is heard
   * at even intervals, and not in a burst and then a long silence. Edits that have waited for a minute go in any case,
   * or the store's other pushes could keep them back for good.
   */
  allowsPush(perMinute: number, waitedMs: number): boolean {
    const recent = this.#recent();
    if (recent.length < perMinute / 2 || waitedMs >= MINUTE_MS) return true;
    const sinceLast = performance.now() - (recent.at(-1) as number);
    return recent.length < perMinute && sinceLast >= MINUTE_MS / perMinute;
  }

  #recent(): number[] {
    const now = performance.now();
    return this.#pushes.filter((at) => now - at < MINUTE_MS);
  }
}

/** On which ticks of a timer to poll a host: on each at first, and on ever fewer while its branches stand still. */
export class PollTimes {
  #tips: ReadonlyMap<string, ObjectId> = new Map();
  #quiet = 0;
  #sincePoll = 0;

  /** Tells whether a poll is due. */
  tick(): boolean {
    const isDue = ++this.#sincePoll >= Math.min(++this.#quiet * QUIET_SHARE, MAX_POLL_TICKS);
    if (isDue) this.#sincePoll = 0;
    return isDue;
  }

  saw(tips: ReadonlyMap<string, ObjectId>): void {
    if (tips !== this.#tips && [...tips].some(([name, id]) => this.#tips.get(name) !== id)) this.#quiet = 0;
    this.#tips = tips;
  }
}

/** Resolves after `ms`, or as soon as the signal is aborted. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal.addEventListener("abort", end);
    if (signal.aborted) end();
  });
}
