import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Call, Reply } from "./api.js";
import { packageFile } from "./files.js";

/** A call that nobody awaits any more may still finish in this time, which is about what a new thread costs. */
const GRACE_MS = 500;

/** Answers calls in turn on a thread of its own, so that a long one holds up nothing else and can be stopped. */
export class Background {
  readonly #dir: string;
  #worker: Worker | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(dir: string) {
    this.#dir = dir;
  }

  answer(call: Call, abandoned: AbortSignal): Promise<Reply> {
    const reply = this.#last.then(() => this.#run(call, abandoned));
    this.#last = reply.catch(() => {});
    return reply;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#worker?.terminate();
  }

  async #run(call: Call, abandoned: AbortSignal): Promise<Reply> {
    abandoned.throwIfAborted();
    if (this.#isClosed) throw new Error("The inspector has stopped.");
    this.#worker ??= new Worker(packageFile("dist/cli/inspector/worker.js"), { workerData: this.#dir });
    const worker = this.#worker;
    const overdue = new AbortController();
    // Once the reply has come, this aborts nothing.
    abandoned.addEventListener("abort", () => setTimeout(() => overdue.abort(), GRACE_MS).unref());
    try {
      worker.postMessage(call);
      const [reply] = await once(worker, "message", { signal: overdue.signal });
      return reply as Reply;
    } catch (error) {
      this.#worker = undefined;
      await worker.on("error", () => {}).terminate();
      throw error;
    }
  }
}
