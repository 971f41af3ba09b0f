import type { Branch } from "../repository/branch/branch.js";
import { type Address, type Branches, publish } from "./transport.js";
import { Visit } from "./visit.js";

/** Merges every edit that the remote had when this was called. */
export async function pullFence(branch: Branch, address: Address): Promise<void> {
  const visit = new Visit(branch, address);
  await pull(visit).finally(() => visit.close());
}

/**
 * Publishes the branch, and merges every edit that the remote had by then. A sync pulls only before it pushes,
 * so two replicas that sync at once may each miss the other.
 */
export async function flush(branch: Branch, address: Address): Promise<void> {
  const visit = new Visit(branch, address);
  try {
    const seen = await pull(visit);
    await publish(branch, await visit.remote(), seen, visit.outbox);
    await pull(visit);
  } finally {
    await visit.close();
  }
}

async function pull(visit: Visit): Promise<Branches> {
  const seen = await visit.look();
  await visit.merge(seen);
  return seen;
}
