import { setTimeout } from "node:timers/promises";
import { asWarning, hasCode, MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { descends, holds } from "../history/ancestry.js";
import type { Branch } from "../repository/branch/branch.js";
import { join, sourcesOf } from "../repository/merge.js";
import type { Site } from "../repository/site.js";
import type { Outbox } from "./outbox.js";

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

/** A remote's branches, by name. */
export interface Branches {
  /** These commits are in the local store, checked. */
  readonly tips: Map<string, ObjectId>;
  readonly unreadable: Map<string, MrdtError>;
  /** The remote has further branches that it cannot read, and does not name. */
  readonly isIncomplete?: boolean;
}

/** A fast-forward of a branch, if it is still at `expected`. */
export interface Update {
  readonly branch: string;
  readonly expected: ObjectId | undefined;
  readonly next: ObjectId;
  readonly claim?: Claim | undefined;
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

/** Another store, opened for a local one. It merges nothing itself. After a failure it is good only to close. */
export interface Remote {
  /** Brings what the local store lacks of every branch. A remote may publish `offer` in the same round trip. */
  fetch(offer?: Omit<Update, "expected">): Promise<Branches>;
  /**
   * Sends what the remote lacks, and moves the branch. `onSend` is called at the point from which the push may
   * succeed even though this call fails. A push with a claim is sent at most once.
   */
  push(update: Update, onSend?: () => void): Promise<PushResult>;
  /** Reports when a branch may have moved, or the link has broken. A remote without it is polled. */
  watch?(onChange: () => void, onFailure: (error: unknown) => void): Promise<void>;
  close(): Promise<void>;
}

/** A remote that is known to be well formed, and is not yet opened. */
export interface Address {
  /** Safe to show. */
  readonly label: string;
  /** The same for the spellings that are known to mean one remote. */
  readonly id: string;
  readonly signal: AbortSignal | undefined;
  /** `stop` aborts it too. */
  open(local: Site, stop?: AbortSignal): Promise<Remote>;
}

export type ParseAddress = (remote: unknown) => Address;

/** Timers take no more. */
export const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** A push that loses a race loses to one that won, so so many in a row mean that the branch is stuck. */
export const MAX_ATTEMPTS = 30;

/** Refuses a remote that has branches but no readable one: it is not a store of this kind. */
export async function fetchReadable(remote: Remote, offer?: Omit<Update, "expected">): Promise<Branches> {
  const branches = await remote.fetch(offer);
  const [error] = branches.unreadable.values();
  if (error && branches.tips.size === 0) throw error;
  return branches;
}

export function skippedWarning(label: string, name: string, error: MrdtError): MrdtError {
  return asWarning(`The replica ${quote(name)} of ${quote(label)} cannot be read, and is left out.`, error);
}

export async function mergeTips(
  branch: Branch,
  tips: Iterable<readonly [name: string, id: ObjectId]>,
): Promise<void> {
  const sources = sourcesOf(branch.repo, tips);
  await branch.merge((tx, version) => join(tx, branch.name, version, sources));
}

/**
 * Merges `others` and the branches of some remotes. Damage deep in a collection may show only now: then the
 * branches are merged one by one, and those at fault become unreadable.
 */
export async function mergeBranches(
  branch: Branch,
  remotes: readonly Branches[],
  others: readonly (readonly [name: string, id: ObjectId])[] = [],
): Promise<void> {
  try {
    await mergeTips(branch, [...others, ...remotes.flatMap(({ tips }) => [...tips])]);
  } catch (error) {
    if (!hasCode(error, "DAMAGED")) throw error;
    await mergeTips(branch, others);
    for (const { tips, unreadable } of remotes) {
      for (const [name, id] of tips) {
        await mergeTips(branch, [[name, id]]).catch((fault: unknown) => {
          if (!hasCode(fault, "DAMAGED")) throw fault;
          tips.delete(name);
          unreadable.set(name, fault);
        });
      }
    }
    if (remotes.every(({ tips }) => tips.size === 0)) throw error;
  }
}

/**
 * Fast-forwards the remote's branch of the same name. `seen` is merged already. A lost race is fetched, merged
 * and tried again. Returns the remote's branches as they then are.
 */
export async function publish(
  branch: Branch,
  remote: Remote,
  seen: Branches,
  outbox: Outbox,
): Promise<Branches> {
  const branches = await outbox.inTurn(() => pushUntilThere(branch, remote, seen));
  outbox.saw(branches);
  return branches;
}

async function pushUntilThere(branch: Branch, remote: Remote, seen: Branches): Promise<Branches> {
  const { repo, name } = branch;
  let branches = seen;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const expected = branches.tips.get(name);
    let { commit } = branch.version;
    if (expected !== undefined) {
      const theirs = repo.graph.get(expected);
      const isThere = holds(repo.graph, theirs, commit.heads) && theirs.tree <= commit.tree;
      if (isThere || commit.heads.length === 0) return branches;
      // A copy of this replica may have published a merge commit that brought no edit here, and was passed over.
      if (!descends(repo.graph, commit, theirs)) {
        const published = repo.version(expected);
        ({ commit } = await branch.merge((tx, ours) =>
          join(tx, name, published, [{ commit: ours.commit, name }]),
        ));
      }
    }
    if ((await remote.push({ branch: name, expected, next: commit.id })) === "moved") {
      branches.unreadable.delete(name);
      return { ...branches, tips: new Map(branches.tips).set(name, commit.id) };
    }
    // A push can mend a branch whose commits a hub has lost, but no other unreadable one.
    const fault = branches.unreadable.get(name);
    if (fault) throw fault;
    await setTimeout(Math.random() * 10 * attempt);
    branches = await fetchReadable(remote);
    await mergeBranches(branch, [branches]);
  }
  throw new MrdtError(
    "LOCKED",
    `The remote's branch ${quote(name)} refused ${MAX_ATTEMPTS} pushes in a row. Try again.`,
  );
}
