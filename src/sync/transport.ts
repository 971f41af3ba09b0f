import { MrdtError } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { Removal } from "../repository/branch/remove.js";
import type { BranchList, Repository } from "../repository/repository.js";

/** How far a transfer has come. */
export interface Progress {
  /** The remote's address, without credentials. */
  readonly remote: string;
  /** `sending` and `receiving` count bytes, `unpacking` objects, and `packing` and `checking` commits. */
  readonly phase: "packing" | "sending" | "receiving" | "unpacking" | "checking";
  readonly done: number;
  readonly total: number | undefined;
}

export interface RemoteOptions {
  /** A directory, or an `http(s)://`, `ws(s)://` or `postgres://` URL. */
  readonly url: string;
  readonly token?: string | undefined;
  /** How long the remote may stay silent, in milliseconds. 30,000 by default. */
  readonly timeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** How much one received pack may take once inflated. 4 GiB by default. */
  readonly maxBytes?: number | undefined;
}

/** A fast-forward of a branch, if it is still at `expected`. */
export interface RefUpdate {
  readonly branch: string;
  readonly expected: ObjectId | undefined;
  readonly next: ObjectId;
  readonly claim?: Claim | undefined;
  /**
   * For a hub's storage. It gets the tips of all branches just before the move, and throws to refuse it. No other
   * update with a check, and no removal, comes between the two.
   */
  readonly check?: ((tips: readonly ObjectId[]) => void) | undefined;
}

/** Makes a push exclusive: it goes ahead only if `edit` holds the last edit that won under each of the keys. */
export interface Claim {
  /** In the history of the push. It takes all the keys if the branch moves, and otherwise none. */
  readonly edit: ObjectId;
  /** As `hashKeys` gives them. */
  readonly keys: readonly string[];
  /** The edit must also hold every edit of every branch. */
  readonly serializable: boolean;
}

/**
 * After `raced` the same edits may be pushed again, on top of where the branch is now. `stale` is final: the
 * claim's edit lacks one that it must hold, so neither this push of it nor any that is under way can succeed.
 */
export type PushResult = "moved" | "raced" | "stale";

/** A failure of which the remote has told more than its code says. */
export class RemoteError extends MrdtError {
  /** It tells what became of a push, so a look at the remote's branches must not overrule it. */
  readonly isFinal: boolean;
  /** For how long the remote wants to be left alone. */
  readonly retryAfterMs: number;

  constructor({ code, message }: MrdtError, { isFinal = false, retryAfterMs = 0 }) {
    super(code, message);
    this.isFinal = isFinal;
    this.retryAfterMs = retryAfterMs;
  }
}

/** A push that a transport may make in the same round trip as a fetch. */
export type Offer = Pick<RefUpdate, "branch" | "next">;

/** Hears when a branch may have moved, or the connection has broken. */
export interface Watcher {
  onChange(): void;
  onFailure(error: unknown): void;
}

/**
 * A connection to a remote, opened for a local repository. It merges nothing itself, and after a failure is good only to
 * close. src/remote/address.ts lists the implementations.
 */
export interface Transport {
  /** It stores a push as it goes, so that a backlog of any size needs no instalments. */
  readonly isStreaming?: true;
  /** It is somebody else's Git host, which live sync must spare. A fetch shows that. */
  readonly isPaced?: boolean;
  /** Brings what the repository lacks of every branch, verified. */
  fetch(offer?: Offer): Promise<BranchList>;
  /**
   * Sends what the remote lacks, and moves the branch. `onSend` is called at the point from which the push may
   * succeed even though this call fails. A push with a claim is sent at most once.
   */
  push(update: RefUpdate, onSend?: () => void): Promise<PushResult>;
  /** Deletes a branch, if `checkRemoval` allows it. The caller has just fetched. */
  remove(removal: Removal): Promise<void>;
  /** A transport without it is polled. */
  watch?(watcher: Watcher): Promise<void>;
  close(): Promise<void>;
}

/** A remote that is known to be well formed, and is not yet opened. */
export interface Address {
  /** Safe to show. */
  readonly label: string;
  /** The same for the spellings that are known to mean one remote. */
  readonly id: string;
  readonly signal: AbortSignal | undefined;
  /** `stop` aborts it too. `onActivity` hears each sign that the remote is alive, or that work goes on. */
  open(local: Repository, stop?: AbortSignal, onActivity?: () => void): Promise<Transport>;
}

/** Timers take no more. */
export const MAX_TIMEOUT_MS = 2 ** 31 - 1;
