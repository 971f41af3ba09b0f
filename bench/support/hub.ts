import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { openStore, type Replica } from "mrdt";
import type { Request } from "./hub-process.js";
import { timed } from "./measure.js";

/** Another process, which serves one directory at a time on loopback. */
export interface Hub {
  /** Gives a WebSocket URL. */
  serve(dir: string): Promise<string>;
  stop(): Promise<void>;
  /** All the bytes that clients have sent, once `commit` is among them. */
  bytesAfter(commit?: string): Promise<number>;
}

export async function withHub<T>(work: (hub: Hub) => Promise<T>): Promise<T> {
  const child = fork(new URL("hub-process.js", import.meta.url), { execArgv: [] });
  const ended = once(child, "exit");
  const hasEnded = new AbortController();
  child.once("exit", () => hasEnded.abort(new Error("The hub has ended.")));
  const ask = async (request: Request): Promise<unknown> => {
    child.send(request);
    return (await once(child, "message", { signal: hasEnded.signal }))[0];
  };
  try {
    return await work({
      serve: async (dir) => String(await ask({ serve: dir })),
      stop: async () => void (await ask({ serve: null })),
      bytesAfter: async (commit) => Number(await ask({ bytesAfter: commit ?? null })),
    });
  } finally {
    child.kill();
    await ended;
  }
}

export interface Sent {
  readonly bytes: number;
  /** Of the update alone. */
  readonly time: number;
}

/** Commits a change, and waits until it has reached the hub. `undefined` if it changed nothing. */
export type Send<V> = (change: (value: V) => V) => Promise<Sent | undefined>;

/** Lets `work` send edits one by one over a live connection, and then checks that the hub has stored them. */
export async function sending<V, T>(
  hub: Hub,
  dir: string,
  replica: Replica<V>,
  work: (send: Send<V>) => Promise<T>,
): Promise<T> {
  const url = await hub.serve(dir);
  await replica.sync(url);
  const connection = await replica.connect(url);
  let counted = await hub.bytesAfter();
  const result = await work(async (change) => {
    const [before, head] = [counted, replica.head];
    const [time, commit] = await timed(() => replica.update(change));
    if (commit === head) return undefined;
    counted = await hub.bytesAfter(commit);
    return { bytes: counted - before, time };
  });
  await connection.close();
  await hub.stop();
  const stored = await openStore({ dir });
  assert.equal((await stored.replica(replica.name)).digest, replica.digest);
  await stored.close();
  return result;
}
