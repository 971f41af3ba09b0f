import { MrdtError } from "../errors.js";
import type { LiveSync } from "../sync/live.js";

/** The calls under way on a store and its replicas. Closing waits for them, and refuses new ones. */
export class Calls {
  readonly #running = new Set<Promise<unknown>>();
  readonly #waits = new Set<AbortController>();
  readonly #connections = new Set<LiveSync>();
  #closing: Promise<void> | undefined;

  constructor(private readonly label: string) {}

  checkOpen(): void {
    if (this.#closing)
      throw new MrdtError("CLOSED", `${this.label} is closed. Open it again with openStore().`);
  }

  /** Starts `work` at once, unless the store is closed. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    this.checkOpen();
    const running = work();
    this.#running.add(running);
    try {
      return await running;
    } finally {
      this.#running.delete(running);
    }
  }

  /** As `run`, for work that might never end. Closing the store aborts `stop`. */
  async wait(work: (stop: AbortController) => Promise<void>): Promise<void> {
    const stop = new AbortController();
    this.#waits.add(stop);
    return this.run(() => work(stop)).finally(() => this.#waits.delete(stop));
  }

  closeWith(connection: LiveSync): void {
    this.#connections.add(connection);
    connection.ended.then(() => this.#connections.delete(connection));
  }

  /** If `flush` fails, the edits are still in memory. So the store stays open, to be closed again. */
  close(flush: () => Promise<void>): Promise<void> {
    this.#closing ??= (async () => {
      for (const wait of this.#waits) wait.abort();
      await Promise.allSettled(this.#running);
      await Promise.all(Array.from(this.#connections, (connection) => connection.close()));
      await flush();
    })().catch((error: unknown) => {
      this.#closing = undefined;
      throw error;
    });
    return this.#closing;
  }
}
