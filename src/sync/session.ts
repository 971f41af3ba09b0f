import { hasCode } from "../errors.js";
import type { Branch } from "../repository/branch/branch.js";
import type { Removal } from "../repository/branch/remove.js";
import type { BranchList, Repository } from "../repository/repository.js";
import { INSTALMENT_BYTES } from "./instalments.js";
import { Pace } from "./pace.js";
import { type Observer, TrackingRefs } from "./tracking-refs.js";
import type { Address, Offer, PushResult, RefUpdate, Transport, Watcher } from "./transport.js";

export interface SessionOptions {
  /** The replica whose call must see every edit. A branch that cannot be read then fails a pull, and is not skipped. */
  readonly strictFor?: string;
  readonly stop?: AbortSignal;
  readonly watcher?: Watcher;
  readonly onActivity?: () => void;
}

type Open = Observer & { readonly transport: Transport };

/** One call's dealings with a remote. It connects at first use and again after `close`, and updates the tracking refs. */
export class RemoteSession {
  /** As of the last fetch or push. The tips are in the repository, verified. */
  branches: BranchList = { tips: new Map(), unreadable: new Map() };
  /** How much one push may bring. It shrinks when the remote refuses so much. */
  instalmentBytes = INSTALMENT_BYTES;
  readonly pace: Pace;
  readonly #tracking: TrackingRefs;
  #open: Open | undefined;

  constructor(
    readonly repo: Repository,
    readonly address: Address,
    readonly options: SessionOptions = {},
  ) {
    this.#tracking = TrackingRefs.of(repo, address);
    this.pace = Pace.of(repo, address);
  }

  /** Whether the watcher hears of changes. Otherwise only a fetch shows them. */
  get isWatched(): boolean {
    return this.#open?.transport.watch !== undefined;
  }

  get isPaced(): boolean {
    return this.#open?.transport.isPaced === true;
  }

  async fetch(offer?: Offer): Promise<BranchList> {
    const open = await this.#ready();
    try {
      this.branches = await this.#heeding(open.transport.fetch(offer));
    } catch (error) {
      if (!offer || !hasCode(error, "TOO_LARGE")) throw error;
      // It may be the offer that was too large. A push by itself can be split.
      await this.close();
      return this.fetch();
    }
    this.#tracking.update(this.branches.tips, open);
    return this.branches;
  }

  async push(update: RefUpdate, onSend?: () => void): Promise<PushResult> {
    const open = await this.#ready();
    const result = await this.#heeding(
      open.transport.push(update, () => {
        if (this.isPaced) this.pace.countPush();
        onSend?.();
      }),
    );
    if (result === "moved") {
      const { tips, unreadable } = this.branches;
      this.branches = {
        tips: new Map(tips).set(update.branch, update.next),
        unreadable: new Map(unreadable),
      };
      this.branches.unreadable.delete(update.branch);
      this.#tracking.update(this.branches.tips, open);
    }
    return result;
  }

  async remove(removal: Removal): Promise<void> {
    await this.fetch();
    const open = await this.#ready();
    await this.#heeding(open.transport.remove(removal));
    this.branches.tips.delete(removal.branch);
    this.#tracking.update(this.branches.tips, open);
  }

  async close(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    await open?.transport.close();
  }

  async #ready(): Promise<Open> {
    // A connection that is watched makes no new requests of the kind that a remote limits.
    if (!this.isWatched && this.pace.heldMs > 0) await this.pace.waitOut(this.address, this.options.stop);
    return this.#open ?? this.#heeding(this.#connect());
  }

  async #heeding<T>(answer: Promise<T>): Promise<T> {
    try {
      return await answer;
    } catch (error) {
      this.pace.heed(error);
      throw error;
    }
  }

  async #connect(): Promise<Open> {
    const { stop, watcher, onActivity } = this.options;
    const open = {
      since: performance.now(),
      transport: await this.address.open(this.repo, stop, onActivity),
    };
    this.#open = open;
    if (open.transport.isStreaming) this.instalmentBytes = Infinity;
    if (watcher) {
      const onFailure = (error: unknown): unknown => this.#open === open && watcher.onFailure(error);
      await open.transport.watch?.({ onChange: watcher.onChange, onFailure });
    }
    return open;
  }
}

/** Runs `work`, and closes the session however that ends. */
export function withSession<T>(
  session: RemoteSession,
  work: (session: RemoteSession) => Promise<T>,
): Promise<T> {
  return work(session).finally(() => session.close());
}

/** For a call of this replica that must see every edit. */
export function strictSession({ repo, name }: Branch, address: Address): RemoteSession {
  return new RemoteSession(repo, address, { strictFor: name });
}
