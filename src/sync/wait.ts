import { setTimeout as sleep } from "node:timers/promises";
import { checkOptions, hasCode, invalidArgument, MrdtError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { holds } from "../history/ancestry.js";
import type { Branch } from "../repository/branch/branch.js";
import { pull } from "./pull.js";
import { RemoteSession, withSession } from "./session.js";
import { parseToken } from "./token.js";
import { type Address, MAX_TIMEOUT_MS, type RemoteOptions } from "./transport.js";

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
  branch: Branch,
  token: unknown,
  options: WaitOptions,
  parseAddress: (remote: unknown) => Address,
  over: AbortController,
): Promise<void> {
  const heads = parseToken(token);
  checkOptions(options, ["remote", "timeout", "signal"], "waitFor()");
  const { remote, timeout = TIMEOUT_MS, signal } = options;
  if (typeof timeout !== "number" || !(timeout >= 0))
    throw invalidArgument("milliseconds for timeout", timeout);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalidArgument("an AbortSignal", signal);
  const address = remote === undefined ? undefined : parseAddress(remote);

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
        // The token says what must not be missed, so branches that cannot be read are skipped.
        if (address)
          await withSession(new RemoteSession(branch.repo, address, { stop }), (session) =>
            pull(branch, session),
          );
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

  if (outside.aborted)
    throw new MrdtError("ABORTED", "The wait for a token was aborted.", { cause: outside.reason });
  const advice =
    failure?.message ?? "Their replica may not have published them yet, or the token is of another store.";
  const reason = `The edits of the token did not reach ${quote(branch.name)} within ${timeout} ms. ${advice}`;
  throw new MrdtError("TIMEOUT", reason, failure && { cause: failure });
}

function hasArrived({ repo, version }: Branch, heads: readonly ObjectId[]): boolean {
  const areStored = (): boolean => repo.knownCommits(heads).length === new Set(heads).size;
  if (!areStored()) repo.git.objects.refresh();
  return areStored() && holds(repo.graph, version.commit, heads);
}
