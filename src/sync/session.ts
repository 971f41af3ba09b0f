import { hasCode } from "../errors.js";
import type { Removal } from "../repository/branch/remove.js";
import type { BranchList, Repository } from "../repository/repository.js";
import { INSTALMENT_BYTES } from "./instalments.js";
import { type Observer, TrackingRefs } from "./tracking-refs.js";
import type { Address, Offer, PushResult, RefUpdate, Transport, Watcher } from "./transport.js";

export interface SessionOptions {
  /** The replica whose call must see every edit. A branch that cannot be read then fails a pull, and is not skipped. */
  readonly strictFor?: string;
  readonly stop?: AbortSignal;
  readonly watcher?: Watcher;
  readonly onActivity?: () => void;
}

/** One call's dealings with a remote. It connects at first use and again after `close`, and updates the tracking refs. */
export class RemoteSession {
  /** As of the last fetch or push. The tips are in the repository, verified. */
  branches: BranchList = { tips: new Map(), unreadable: new Map() };
  /** How much one push may bring. It shrinks when the remote refuses so much. */
  instalmentBytes = INSTALMENT_BYTES;
  readonly #tracking: TrackingRefs;
  #open: (Observer & { readonly transport: Transport }) | undefined;

  constructor(
    readonly repo: Repository,
    readonly address: Address,
    readonly options: SessionOptions = {},
  ) {
    this.#tracking = TrackingRefs.of(repo, address);
  }

  /** Whether the watcher hears of changes. Otherwise only a fetch shows them. */
  get isWatched(): boolean {
    return this.#open?.transport.watch !== undefined;
  }

  async fetch(offer?: Offer): Promise<BranchList> {
    const open = await this.#connect();
    try {
      this.branches = await open.transport.fetch(offer);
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
    const open = await this.#connect();
    const result = await open.transport.push(update, onSend);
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
    const open = await this.#connect();
    await open.transport.remove(removal);
    this.branches.tips.delete(removal.branch);
    this.#tracking.update(this.branches.tips, open);
  }

  async close(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    await open?.transport.close();
  }

  async #connect(): Promise<Observer & { readonly transport: Transport }> {
    if (this.#open) return this.#open;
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
