import { setTimeout } from "node:timers/promises";
import { beforeEdit, hasCode, MrdtError, messageOf, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { Ancestors } from "../history/ancestry.js";
import type { Commit } from "../history/commit.js";
import type { Branch } from "../repository/branch/branch.js";
import { applyEdit, type Edit } from "../repository/edit.js";
import { mergeVersions } from "../repository/merge.js";
import type { BranchList } from "../repository/repository.js";
import { Transaction } from "../repository/transaction.js";
import { fetchBranches, mergeFetched, pull } from "./pull.js";
import { inPushQueue, MAX_ATTEMPTS, push } from "./push.js";
import { type RemoteSession, strictSession } from "./session.js";
import { type Address, type Claim, type PushResult, RemoteError } from "./transport.js";

/** After a push that got no answer, the remote may fail this often before the outcome is called unknown. */
const MAX_FAILURES = 5;
const FIRST_PAUSE_MS = 50;

/** An edit that is on offer to the remote. It is among the store's objects, and on no branch until it has won. */
interface Bid {
  readonly commit: Commit;
  /** The remote has said that the edit lacks one that it must hold, so no push of it can succeed from now on. */
  isStale: boolean;
  /** The failure of a push that the remote may have taken, for as long as that is not known. */
  doubt?: unknown;
  /** Whether such a push may even be on its way still, so that a look does not settle it. */
  isInFlight: boolean;
}

/**
 * One exclusive update. Each round looks at the remote, makes the edit unless one is still on offer, and pushes.
 * A new edit is made only once the last can no longer win, so at most one ever does.
 */
export class Exclusive {
  readonly #branch: Branch;
  readonly #session: RemoteSession;
  readonly #scope: Omit<Claim, "edit">;
  readonly #edit: Edit;
  #bid: Bid | undefined;
  #failures = 0;
  /** The pushes in a row that were turned down with no cause to be seen, and what was seen before the last. */
  #refusals = 0;
  #seen: BranchList | undefined;

  constructor(branch: Branch, address: Address, scope: Omit<Claim, "edit">, edit: Edit) {
    this.#branch = branch;
    this.#session = strictSession(branch, address);
    this.#scope = scope;
    this.#edit = edit;
  }

  async run(): Promise<ObjectId> {
    const session = this.#session;
    let hasPushedBacklog = false;
    try {
      for (let isFirst = true; ; isFirst = false) {
        try {
          const id = await (isFirst
            ? this.#round()
            : inPushQueue(this.#branch, session, () => this.#round()));
          if (id) return id;
          await setTimeout(Math.random() * 10 * this.#refusals);
        } catch (error) {
          const bid = this.#bid;
          if (bid?.doubt === undefined) {
            if (!hasCode(error, "TOO_LARGE") || hasPushedBacklog) throw error;
            // The edit travels with those before it, and only a plain push can split them up.
            hasPushedBacklog = true;
            await pull(this.#branch, session);
            await push(this.#branch, session);
            continue;
          }
          if (++this.#failures > MAX_FAILURES || hasCode(error, "ABORTED")) throw this.#unknown(bid, error);
          await session.close();
          await setTimeout(FIRST_PAUSE_MS * (2 ** (this.#failures - 1) - 1));
        }
      }
    } finally {
      await session.close();
    }
  }

  /** Gives the call's result, if this round decides it. */
  async #round(): Promise<ObjectId | undefined> {
    const branch = this.#branch;
    const seen = await fetchBranches(this.#session);
    const last = this.#bid;
    if (last) {
      if (new Ancestors(branch.repo.graph, seen.tips.values()).has(last.commit.id)) return this.#accept(last);
      if (last.isStale) this.#bid = undefined;
      else if (last.doubt !== undefined && !last.isInFlight) {
        this.#bid = undefined;
        throw last.doubt;
      }
      this.#checkProgress(last, seen);
    }
    this.#seen = seen;

    if (!this.#bid) {
      await mergeFetched(branch, [this.#session]).catch((error: unknown) => {
        throw beforeEdit("The disk did not confirm a pull, so the exclusive update was not made.", error);
      });
      const parent = await branch.latest();
      const tx = new Transaction(branch.repo);
      const { commit } = applyEdit(tx, parent, this.#edit);
      if (commit.id === parent.commit.id) return commit.id;
      tx.stage();
      this.#failures = 0;
      this.#bid = { commit, isStale: false, isInFlight: false };
    }
    const bid = this.#bid;
    const next = this.#onTopOf(seen, bid.commit);
    const outcome = await this.#push(bid, seen.tips.get(branch.name), next);
    if (outcome === "moved") return this.#accept(bid);
    bid.isStale = outcome === "stale";
    return undefined;
  }

  /** The remote's branch may have moved for other reasons than these keys. Then the same edit is merged into it. */
  #onTopOf({ tips }: BranchList, commit: Commit): ObjectId {
    const { repo, name } = this.#branch;
    const tip = tips.get(name);
    if (tip === undefined) return commit.id;
    const tx = new Transaction(repo);
    const merged = mergeVersions(tx, name, repo.version(tip), [{ commit, name }]);
    tx.stage();
    return merged.commit.id;
  }

  async #push(bid: Bid, expected: ObjectId | undefined, next: ObjectId): Promise<PushResult> {
    const claim = { ...this.#scope, edit: bid.commit.id };
    let isSent = false;
    try {
      return await this.#session.push({ branch: this.#branch.name, expected, next, claim }, () => {
        isSent = true;
      });
    } catch (error) {
      if (isSent && !(error instanceof RemoteError && error.isFinal)) {
        bid.doubt ??= error;
        bid.isInFlight ||= !isAnswer(error);
      }
      throw error;
    }
  }

  async #accept({ commit }: Bid): Promise<ObjectId> {
    this.#bid = undefined;
    const { name } = this.#branch;
    try {
      await this.#branch.mergeTips([[name, this.#session.branches.tips.get(name) ?? commit.id]]);
    } catch (cause) {
      const reason =
        `The exclusive update ${commit.id} has won on ${quote(this.#session.address.label)}, but this replica could not take it in. ` +
        `Do not repeat it: a pull brings it here. ${messageOf(cause)}`;
      throw new MrdtError("UNCONFIRMED", reason, { cause });
    }
    return commit.id;
  }

  /** A push that loses to one that won may do so any number of times. One that loses to nothing is stuck. */
  #checkProgress({ isStale }: Bid, { tips }: BranchList): void {
    const rivals = isStale ? [...tips.keys()] : [this.#branch.name];
    const hasMoved = rivals.some((name) => tips.get(name) !== this.#seen?.tips.get(name));
    this.#refusals = hasMoved ? 0 : this.#refusals + 1;
    if (this.#refusals < MAX_ATTEMPTS) return;
    const reason = `${quote(this.#session.address.label)} turned down ${MAX_ATTEMPTS} pushes of an exclusive update in a row. Try again.`;
    throw new MrdtError("LOCKED", reason);
  }

  #unknown({ commit }: Bid, cause: unknown): MrdtError {
    const reason =
      `The outcome of the exclusive update ${commit.id} is unknown: it was sent to ${quote(this.#session.address.label)}, and may have won or may yet. ` +
      "Do not simply repeat it. Call exclusive() again under the same keys, with the same idempotencyKey or a function that first checks whether the change is there. " +
      messageOf(cause);
    return new MrdtError("UNCONFIRMED", reason, { cause });
  }
}

/** Whether a push that failed so is over. Otherwise the connection or the remote's storage failed in the middle of it. */
function isAnswer(error: unknown): boolean {
  return error instanceof MrdtError && !hasCode(error, "ABORTED", "IO", "PROTOCOL", "TIMEOUT", "UNREACHABLE");
}
