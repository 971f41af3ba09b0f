import type { WebSocket } from "ws";
import type { ObjectId } from "../git/object.js";
import { MAX_PACK_BYTES } from "../git/pack/receive.js";
import { isolateFaults } from "../remote/receive.js";
import { Assembler, framesOf, type Message, sendFrames } from "../remote/ws/frames.js";
import { parseRequest, type Response, updateOf } from "../remote/ws/messages.js";
import type { RefUpdate } from "../sync/transport.js";
import type { Caller, Hub } from "./hub.js";

/** A client that shows no sign of life for so many heartbeats is dropped. */
const HEARTBEAT_MS = 15_000;
const MISSED_HEARTBEATS = 4;

/**
 * One client's WebSocket. It does one thing at a time, and starts the next only when the last has left the socket.
 * So a slow client costs one message of memory, and gets the changes that piled up meanwhile together.
 */
export class WsSession {
  /** Resolves when the client has gone and its work has ended. */
  readonly ended: Promise<void>;
  readonly #hub: Hub;
  readonly #socket: WebSocket;
  readonly #caller: Caller;
  /** The branches as the client knows them. */
  #told = new Map<string, ObjectId>();
  /** Further commits that it has. */
  #haves: ObjectId[] = [];
  #queue: Promise<void> = Promise.resolve();
  #waiting = 0;
  #isStale = false;
  #silence = 0;
  #unwatch: (() => void) | undefined;

  constructor(hub: Hub, socket: WebSocket, authorize: Caller["authorize"], maxBytes: number) {
    const gone = new AbortController();
    this.#hub = hub;
    this.#socket = socket;
    this.#caller = { signal: gone.signal, authorize, keepAlive: () => socket.ping() };

    const assembler = new Assembler(Math.min(maxBytes, MAX_PACK_BYTES));
    const receive = (frame: Buffer): void => {
      try {
        const message = assembler.add(frame);
        if (message) this.#enqueue(() => this.#answer(message));
        // A client that does not wait for its answers is not read from.
        if (this.#waiting > 2) socket.pause();
      } catch (error) {
        socket.off("message", receive);
        this.#enqueue(() => Promise.reject(error));
      }
    };
    socket.on("message", receive);
    for (const event of ["message", "ping", "pong"]) socket.on(event, () => this.#heard());
    socket.on("error", () => socket.terminate());
    const heartbeat = setInterval(
      () => (++this.#silence > MISSED_HEARTBEATS ? socket.terminate() : this.#pingIfIdle()),
      HEARTBEAT_MS,
    );
    this.ended = new Promise((resolve) => {
      socket.on("close", () => {
        clearInterval(heartbeat);
        gone.abort();
        this.#unwatch?.();
        resolve(this.#queue);
      });
    });
  }

  #heard(): void {
    this.#silence = 0;
  }

  /** A ping also tells a waiting client that work goes on, which a timer cannot know. */
  #pingIfIdle(): void {
    if (this.#waiting === 0) this.#socket.ping();
  }

  #enqueue(task: () => Promise<void>): void {
    const socket = this.#socket;
    this.#waiting++;
    this.#queue = this.#queue.then(async () => {
      try {
        if (socket.readyState === socket.OPEN) await task();
      } catch (error) {
        await this.#send({ error: this.#hub.explain(error) });
        socket.close();
      }
      this.#waiting--;
      if (socket.isPaused) socket.resume();
    });
  }

  async #answer({ json, parcel }: Message): Promise<void> {
    const request = parseRequest(json);
    if (request.tips) this.#told = new Map(request.tips);
    this.#haves = [...(request.have ?? [])];
    if (request.watch) this.#unwatch ??= this.#hub.watch(() => this.#markStale());
    const update = updateOf(request);
    await this.#sendChanges({ reply: true, ...(update && (await this.#push(update, parcel))) });
  }

  async #push(update: RefUpdate, parcel: Buffer): Promise<Response> {
    const hub = this.#hub;
    const told = [...this.#told.values()];
    if (!told.every((id) => hub.repo.git.objects.has(id))) {
      await hub.branches(this.#caller);
      // The hub was restored from a backup, say. The parcel may lean on what is gone, so the client must look again.
      if (!told.every((id) => hub.repo.git.objects.has(id))) return { accepted: false };
    }
    this.#haves.push(update.next);
    try {
      const outcome = await hub.push(this.#caller, update, (receiver) => receiver.openParcel(parcel));
      return { accepted: outcome === "moved", stale: outcome === "stale" || undefined };
    } catch (error) {
      return { declined: hub.explain(error) };
    }
  }

  #markStale(): void {
    if (this.#isStale) return;
    this.#isStale = true;
    this.#enqueue(async () => {
      if (this.#isStale) await this.#sendChanges({});
    });
  }

  async #sendChanges(response: Response): Promise<void> {
    const hub = this.#hub;
    const told = this.#told;
    this.#isStale = false;
    const { tips, unreadable } = await hub.branches(this.#caller);

    const moved = [...tips].filter(([name, id]) => told.get(name) !== id);
    const haves = new Set([...told.values(), ...this.#haves]);
    const parcelOf = async (ids: ObjectId[]): Promise<Buffer | undefined> =>
      ids.every((id) => haves.has(id)) ? undefined : hub.parcel(this.#caller, ids, haves);
    let parcel: Buffer | undefined;
    const sendable = await isolateFaults(moved, async (ids) => {
      parcel = await parcelOf(ids);
    });
    if (sendable.unreadable.size > 0) parcel = await parcelOf([...sendable.tips.values()]);

    const faults = [...unreadable, ...sendable.unreadable].map(
      ([name, error]) => [name, hub.explain(error)] as const,
    );
    const gone = [...told.keys()].filter((name) => !tips.has(name));
    const changes = [...sendable.tips, ...gone.map((name) => [name, null] as const)];
    if (!response.reply && changes.length === 0) return;
    for (const name of gone) told.delete(name);
    for (const [name, id] of sendable.tips) told.set(name, id);
    await this.#send(
      { ...response, tips: changes, unreadable: faults.length > 0 ? faults : undefined },
      parcel,
    );
  }

  /** A failure means that the socket is closing, which ends the session. */
  async #send(response: Response, parcel?: Buffer): Promise<void> {
    await sendFrames(this.#socket, framesOf(response, parcel), () => this.#heard()).catch(() =>
      this.#socket.terminate(),
    );
  }
}
