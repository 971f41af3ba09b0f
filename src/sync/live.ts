import { asWarning, hasCode, invalidArgument, MrdtError, quote } from "../errors.js";
import type { Branch } from "../repository/branch/branch.js";
import { PollTimes, PUSHES_PER_MINUTE, pause } from "./pace.js";
import { pull, skippedWarnings } from "./pull.js";
import { isPublished, push } from "./push.js";
import { RemoteSession } from "./session.js";
import type { Address, Watcher } from "./transport.js";

/** `live` once the replica and the remote have caught up with each other, and `offline` while it tries again. */
export type ConnectionStatus = "live" | "offline" | "closed";

export interface ConnectOptions {
  /** Hears each change of status, and each further failure while offline. */
  readonly onStatus?: ((status: ConnectionStatus, error?: MrdtError) => void) | undefined;
  /** The most pushes to a Git host in any minute. 6 by default. `Infinity` sends each edit at once. */
  readonly pushesPerMinute?: number | undefined;
}

/** Keeps a replica in sync with a remote. */
export interface Connection {
  readonly status: ConnectionStatus;
  /** Sends what is waiting if the remote is there, and stops. */
  close(): Promise<void>;
}

/** For remotes that cannot tell when they change, and for other processes' edits of this replica. */
const POLL_MS = 1000;
/** A round in which nothing happens for this long is stalled. It goes on, but the status is no longer `live`. */
const STALL_MS = 10_000;
const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 10_000;

export class LiveSync implements Connection {
  /** Settles with the first attempt. Only a failure that waiting cannot mend rejects it. */
  readonly started: Promise<void>;
  readonly ended: Promise<void>;
  readonly #branch: Branch;
  readonly #address: Address;
  readonly #options: ConnectOptions;
  readonly #pushesPerMinute: number;
  readonly #stop = new AbortController();
  readonly #reported = new Set<string>();
  #status: ConnectionStatus | undefined;
  readonly #session: RemoteSession;
  /** What the watcher has heard since the last pull. */
  #isStale = true;
  #failure: unknown;
  #stall: NodeJS.Timeout | undefined;
  /** Since when edits have been held back for a Git host's sake. */
  #waitingSince: number | undefined;
  #closing = false;
  #retryMs = FIRST_RETRY_MS;
  #wake: () => void = () => {};
  #settleStart: (error?: unknown) => void = () => {};

  constructor(branch: Branch, address: Address, options: ConnectOptions) {
    const { pushesPerMinute = PUSHES_PER_MINUTE } = options;
    if (!(pushesPerMinute === Infinity || (Number.isInteger(pushesPerMinute) && pushesPerMinute > 0)))
      throw invalidArgument("a whole number above 0, or Infinity, for pushesPerMinute", pushesPerMinute);
    this.#pushesPerMinute = pushesPerMinute;
    this.#branch = branch;
    this.#address = address;
    this.#options = options;
    const watcher: Watcher = {
      onChange: () => {
        this.#isStale = true;
        this.#wake();
      },
      onFailure: (error) => {
        this.#failure = error;
        this.#wake();
      },
    };
    this.#session = new RemoteSession(branch.repo, address, {
      stop: this.#stop.signal,
      watcher,
      onActivity: () => this.#stall?.refresh(),
    });
    this.started = new Promise((resolve, reject) => {
      this.#settleStart = (error) => (error ? reject(error) : resolve());
    });
    this.ended = this.#run();
  }

  get status(): ConnectionStatus {
    return this.#status ?? "offline";
  }

  close(): Promise<void> {
    this.#closing = true;
    if (this.#status !== "live") this.#stop.abort();
    this.#wake();
    return this.ended;
  }

  async #run(): Promise<void> {
    // A signal of its own, since Node warns of a shared one with many listeners.
    const signal = this.#address.signal && AbortSignal.any([this.#address.signal]);
    const wake = (): void => this.#wake();
    const abort = (): void => {
      this.#stop.abort();
      this.#wake();
    };
    const unlisten = this.#branch.listen(wake);
    signal?.addEventListener("abort", abort);
    let last: MrdtError | undefined;
    while (!this.#closing) {
      try {
        await this.#stayInSync();
        last = undefined;
      } catch (cause) {
        last = cause instanceof MrdtError ? cause : asWarning("Live sync failed.", cause);
        const isPassing = hasCode(last, "UNREACHABLE", "TIMEOUT");
        if (this.#closing || hasCode(last, "ABORTED", "CLOSED") || (!this.#status && !isPassing)) break;
        this.#report("offline", last);
        if (!isPassing)
          this.#warnOnce(asWarning(`Live sync with ${quote(this.#address.label)} is stopped for now.`, last));
        // Clients that lost one hub together must not all come back at once.
        const backOff = this.#retryMs * (0.5 + Math.random() / 2);
        await pause(this.#session.pace.heldMs + backOff, this.#stop.signal);
        this.#retryMs = Math.min(this.#retryMs * 2, MAX_RETRY_MS);
      }
    }
    unlisten();
    if (this.#status && last && this.#hasUnpublished()) {
      this.#branch.repo.warn(
        asWarning(`Live sync with ${quote(this.#address.label)} ended with edits unsent.`, last),
      );
    }
    signal?.removeEventListener("abort", abort);
    if (this.#status) this.#report("closed", this.#closing && last?.code === "ABORTED" ? undefined : last);
    else this.#settleStart(last);
  }

  /** From connecting until the connection breaks or is closed. */
  async #stayInSync(): Promise<void> {
    const session = this.#session;
    this.#failure = undefined;
    const polls = new PollTimes();
    const poll = setInterval(() => {
      this.#isStale ||= session.isPaced ? polls.tick() : !session.isWatched;
      this.#wake();
    }, POLL_MS);
    try {
      for (let isFirst = true; ; isFirst = false) {
        const isLast = this.#closing;
        // Whatever happens from here on brings another round, so changes that pile up travel together.
        const woken = new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
        if (this.#failure) throw this.#failure;
        this.#stall = setTimeout(() => this.#reportStall(), STALL_MS);
        if (isFirst || (this.#isStale && !isLast) || this.#stop.signal.aborted) {
          this.#isStale = false;
          await pull(this.#branch, session);
          for (const [name, warning] of skippedWarnings(session))
            this.#warnOnce(warning, `${warning.code} ${name}`);
        }
        await this.#branch.latest();
        const hasEdits = this.#hasUnpublished();
        const isWaiting = hasEdits && !isLast && !this.#mayPush();
        if (!isWaiting) this.#waitingSince = undefined;
        if (hasEdits && !isWaiting) await push(this.#branch, session);
        if (session.isPaced) polls.saw(session.branches.tips);
        this.#endRound();
        if (isLast) return;
        // Edits that wait for their turn end no `live`. But after a failure, only a push shows that it is over.
        if (!isWaiting) {
          this.#retryMs = FIRST_RETRY_MS;
          if (this.#status !== "live") this.#report("live");
        }
        await woken;
      }
    } finally {
      clearInterval(poll);
      this.#endRound();
      await session.close();
    }
  }

  /** The first attempt does not wait, since `connect` does for it. */
  #mayPush(): boolean {
    const { isPaced, pace } = this.#session;
    if (!isPaced || !this.#status) return true;
    this.#waitingSince ??= performance.now();
    return pace.allowsPush(this.#pushesPerMinute, performance.now() - this.#waitingSince);
  }

  #endRound(): void {
    clearTimeout(this.#stall);
    this.#stall = undefined;
  }

  #reportStall(): void {
    const reason = `Live sync with ${quote(this.#address.label)} has made no progress for ${STALL_MS} ms.`;
    if (this.#status === "live") this.#report("offline", new MrdtError("TIMEOUT", reason));
  }

  /** A merge that adds no edit is not published: every replica would echo every other's. */
  #hasUnpublished(): boolean {
    return !isPublished(this.#branch, this.#session.branches.tips.values());
  }

  #report(status: ConnectionStatus, error?: MrdtError): void {
    this.#status = status;
    this.#settleStart();
    try {
      this.#options.onStatus?.(status, error);
    } catch (cause) {
      this.#branch.repo.warn(new MrdtError("LISTENER_FAILED", "onStatus failed.", { cause }));
    }
  }

  #warnOnce(warning: MrdtError, key = warning.message): void {
    if (!this.#reported.has(key)) this.#branch.repo.warn(warning);
    this.#reported.add(key);
  }
}
