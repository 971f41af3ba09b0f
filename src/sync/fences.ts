import type { Branch } from "../repository/branch/branch.js";
import { pull } from "./pull.js";
import { push } from "./push.js";
import { strictSession, withSession } from "./session.js";
import type { Address } from "./transport.js";

/** Merges every edit that the remote had when this was called. */
export function pullFence(branch: Branch, address: Address): Promise<void> {
  return withSession(strictSession(branch, address), (session) => pull(branch, session));
}

/**
 * Publishes the branch, and merges every edit that the remote had by then. A sync pulls only before it pushes,
 * so two replicas that sync at once may each miss the other.
 */
export function flush(branch: Branch, address: Address): Promise<void> {
  return withSession(strictSession(branch, address), async (session) => {
    await pull(branch, session);
    await push(branch, session);
    await pull(branch, session);
  });
}
