import { setTimeout as sleep } from "node:timers/promises";
import { checkOptions, hasCode, invalidArgument, MrdtError, quote, unlessDamaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { holds } from "../history/ancestry.js";
import type { Branch } from "../repository/branch/branch.js";
import { Outbox } from "./outbox.js";
import type { Local } from "./sync.js";
import { parseToken } from "./token.js";
import {
  type Address,
  fetchReadable,
  MAX_TIMEOUT_MS,
  mergeBranches,
  type RemoteOptions,
} from "./transport.js";

export interface WaitOptions {
  /** Pulled from until the edits are here. Without it, something else must bring them, such as live sync. */
  readonly remote?: string | RemoteOptions | undefined;
  /** For the whole wait, in milliseconds. 30,000 by default. */
  readonly timeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

const TIMEOUT_MS = 30_000;
const FIRST_POLL_MS = 20;
const MAX_POLL_MS = 1000;

/** Resolves once the replica holds every edit that the token stands for. `over` ends the wait. */
export async function waitFor(
  { workspace, branch }: Local,
  token: unknown,
  options: WaitOptions,
  over: AbortController,
): Promise<void> {
  const heads = parseToken(token);
  checkOptions(options, ["remote", "timeout", "signal"], "waitFor()");
  const { remote, timeout = TIMEOUT_MS, signal } = options;
  if (typeof timeout !== "number" || !(timeout >= 0))
    throw invalidArgument("milliseconds for timeout", timeout);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalidArgument("an AbortSignal", signal);
  const address = remote === undefined ? undefined : workspace.parseAddress(remote);

  const outside = AbortSignal.any([signal, address?.signal].filter((each) => each !== undefined));
  const stop = AbortSignal.any([over.signal, outside]);
  const timer = setTimeout(() => over.abort(), Math.min(timeout, MAX_TIMEOUT_MS));
  const unlisten = branch.listen(() => {
    // The move must not fail. The loop meets the same fault, and reports it.
    try {
      if (hasArrived(branch, heads)) over.abort();
    } catch {}
  });
  let failure: MrdtError | undefined;
  try {
    for (let pause = FIRST_POLL_MS; ; pause = Math.min(2 * pause, MAX_POLL_MS)) {
      // Another process may have moved the branch.
      await branch.latest();
      if (hasArrived(branch, heads)) return;
      if (stop.aborted) break;
      try {
        if (address) await pull(branch, address, stop);
        failure = undefined;
      } catch (error) {
        if (hasCode(error, "UNREACHABLE", "TIMEOUT")) failure = error;
        else if (!stop.aborted) throw error;
      }
      await sleep(pause, undefined, { signal: stop }).catch(() => {});
    }
  } finally {
    clearTimeout(timer);
    unlisten();
  }

  workspace.checkOpen();
  if (outside.aborted)
    throw new MrdtError("ABORTED", "The wait for a token was aborted.", { cause: outside.reason });
  const advice =
    failure?.message ?? "Their replica may not have published them yet, or the token is of another store.";
  const reason = `The edits of the token did not reach ${quote(branch.name)} within ${timeout} ms. ${advice}`;
  throw new MrdtError("TIMEOUT", reason, failure && { cause: failure });
}

function hasArrived({ repo, version }: Branch, heads: readonly ObjectId[]): boolean {
  const { objects } = repo.git;
  const areStored = (): boolean => heads.every((id) => objects.has(id));
  if (!areStored()) objects.refresh();
  // A token comes from outside, and may name what is no commit.
  return (
    areStored() &&
    unlessDamaged(() => heads.every((id) => repo.graph.get(id))) &&
    holds(repo.graph, version.commit, heads)
  );
}

/** The token says what must not be missed, so branches that cannot be read are passed over. */
async function pull(branch: Branch, address: Address, stop: AbortSignal): Promise<void> {
  const remote = await address.open(branch.repo.site, stop);
  const branches = await fetchReadable(remote).finally(() => remote.close());
  Outbox.of(branch, address).saw(branches);
  await mergeBranches(branch, [branches]);
}
