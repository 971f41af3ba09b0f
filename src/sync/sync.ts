import { hasCode, MrdtError, quote } from "../errors.js";
import { isObjectId, type ObjectId } from "../git/object.js";
import type { Branch } from "../repository/branch/branch.js";
import { transfer } from "../repository/verify.js";
import type { Workspace } from "../repository/workspace.js";
import { Outbox } from "./outbox.js";
import {
  type Address,
  type Branches,
  fetchReadable,
  mergeBranches,
  mergeTips,
  publish,
  type Remote,
  skippedWarning,
} from "./transport.js";

/** A replica, from the inside. */
export class Local {
  constructor(
    readonly workspace: Workspace,
    readonly branch: Branch,
  ) {}
}

/** What a pull or a sync had to leave out. */
export interface SyncResult {
  /** The remotes that could not be reached, or refused. */
  readonly failed: { readonly remote: string; readonly error: MrdtError }[];
  /** The branches that could not be read, on remotes that did work. */
  readonly skipped: { readonly remote: string; readonly replica: string; readonly error: MrdtError }[];
}

/** One remote's part in an exchange. */
interface Part {
  readonly address: Address;
  remote?: Remote;
  branches?: Branches;
  error?: unknown;
}

/**
 * Merges all `peers` into a replica in one commit, and with `bothWays` then hands the result back to each.
 * A peer is a `Local`, a commit id or a remote.
 */
export async function exchange(
  self: Local,
  peers: readonly unknown[],
  bothWays: boolean,
): Promise<SyncResult> {
  const { workspace, branch } = self;
  const { site, warn } = workspace.repo;
  const locals = peers.filter((peer) => peer instanceof Local);
  const tips = peers.filter(isObjectId).map((id): Tip => [id.slice(0, 10), workspace.resolve(id).commit.id]);
  const parts = peers
    .filter((peer) => !(peer instanceof Local || isObjectId(peer)))
    .map((peer): Part => ({ address: workspace.parseAddress(peer) }));
  for (const peer of locals) tips.push(await receive(self, peer));

  try {
    await onEach(parts, async (part) => {
      const offer = bothWays ? { branch: branch.name, next: (await branch.latest()).commit.id } : undefined;
      part.remote = await part.address.open(site);
      part.branches = await fetchReadable(part.remote, offer);
    });
    await mergeBranches(
      branch,
      parts.flatMap(({ branches }) => branches ?? []),
      tips,
    );
    for (const { address, branches } of parts) if (branches) Outbox.of(branch, address).saw(branches);
    if (bothWays) {
      for (const peer of locals) await mergeTips(peer.branch, [await receive(peer, self)]);
      await onEach(parts, ({ address, remote, branches }) =>
        publish(branch, remote as Remote, branches as Branches, Outbox.of(branch, address)),
      );
    }
  } finally {
    await Promise.all(parts.map(({ remote }) => remote?.close()));
  }

  const result: SyncResult = { failed: [], skipped: [] };
  for (const { address, branches, error } of parts) {
    if (error) result.failed.push({ remote: address.label, error: error as MrdtError });
    for (const [replica, error] of branches?.unreadable ?? []) {
      result.skipped.push({ remote: address.label, replica, error });
      warn(skippedWarning(address.label, replica, error));
    }
  }
  return result;
}

/** Works on all remotes that have not failed, at once. It goes on while any is left, unless it was aborted. */
async function onEach(parts: readonly Part[], work: (part: Part) => Promise<unknown>): Promise<void> {
  const attempt = async (part: Part): Promise<void> => {
    try {
      if (!part.error) await work(part);
    } catch (error) {
      part.error = error;
    }
  };
  await Promise.all(parts.map(attempt));
  const errors = parts.flatMap(({ error }) => error ?? []);
  const fatal = errors.find((error) => !(error instanceof MrdtError) || hasCode(error, "ABORTED"));
  if (fatal) throw fatal;
  if (errors.length < parts.length || errors.length === 0) return;
  const [first, second] = errors as [MrdtError, MrdtError?];
  if (!second) throw first;
  const reasons = parts.map(
    ({ address, error }) => `\n${quote(address.label)}: ${(error as MrdtError).message}`,
  );
  throw new MrdtError(first.code, `Every remote failed.${reasons.join("")}`, {
    cause: new AggregateError(errors),
  });
}

type Tip = readonly [name: string, id: ObjectId];

/** The latest version of `from`, brought into the store of `to`. */
async function receive(to: Local, from: Local): Promise<Tip> {
  const [source, target] = [from.workspace.repo, to.workspace.repo];
  const { commit } = await from.branch.latest();
  await transfer(source, target, [commit.id]);
  return [from.branch.name, commit.id];
}
