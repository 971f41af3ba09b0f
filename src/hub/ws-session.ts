import type { WebSocket } from "ws";
import type { MrdtError } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import { MAX_PACK_BYTES } from "../git/pack/receive.js";
import { Assembler, fitting, framesOf, type Message, sendFrames } from "../remote/ws/frames.js";
import { parseRequest, type Response, updateOf } from "../remote/ws/messages.js";
import type { Tip } from "../repository/merge.js";
import { isolateFaults } from "../sync/faults.js";
import type { RefUpdate } from "../sync/transport.js";
import type { Access } from "./auth.js";
import type { Caller, Hub } from "./hub.js";

/** A client that shows no sign of life for so many heartbeats is dropped. */
const HEARTBEAT_MS = 15_000;
const MISSED_HEARTBEATS = 4;
/** A client that does not wait for its answers is not read from, until fewer than so many requests are left. */
const MAX_WAITING = 2;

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
  #instalmentBytes: number | undefined;
  #isStale = false;
  #silence = 0;
  #unwatch: (() => void) | undefined;

  constructor(hub: Hub, socket: WebSocket, access: Access, maxBytes: number) {
    const gone = new AbortController();
    this.#hub = hub;
    this.#socket = socket;
    this.#caller = { signal: gone.signal, access, keepAlive: () => socket.ping() };

    const assembler = new Assembler(Math.min(maxBytes, MAX_PACK_BYTES));
    const receive = (frame: Buffer): void => {
      try {
        const message = assembler.add(frame);
        if (message) this.#enqueue(() => this.#answer(message));
        if (this.#waiting > MAX_WAITING) socket.pause();
      } catch (error) {
        socket.off("message", receive);
        this.#enqueue(() => Promise.reject(error));
      }
    };
    socket.on("message", receive);
    for (const event of ["message", "ping", "pong"]) socket.on(event, () => this.#heard());
    // A client that pings and does not read must not make the answers pile up.
    socket.on("ping", (data) => socket.bufferedAmount === 0 && socket.pong(data));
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
      if (socket.isPaused && this.#waiting < MAX_WAITING) socket.resume();
    });
  }

  async #answer({ json, parcel }: Message): Promise<void> {
    const request = parseRequest(json);
    if (request.tips) this.#told = new Map(request.tips);
    this.#haves = [...(request.have ?? [])];
    this.#instalmentBytes ??= request.instalments;
    if (request.watch) this.#unwatch ??= this.#hub.watch(() => this.#markStale());
    const [update, removal] = [updateOf(request), request.remove];
    let outcome: Response = {};
    try {
      if (update) outcome = await this.#push(update, parcel);
      else if (removal) {
        await this.#hub.remove(this.#caller, { branch: removal[0], force: removal[1] });
        outcome = { accepted: true };
      }
    } catch (error) {
      outcome = { declined: this.#hub.explain(error) };
    }
    await this.#sendChanges({ reply: true, ...outcome });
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
    const result = await hub.push(this.#caller, update, (receiver) => receiver.openParcel(parcel));
    return { accepted: result === "moved", stale: result === "stale" || undefined };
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
    const gone = [...told.keys()].filter((name) => !tips.has(name));
    if (!response.reply && moved.length + gone.length === 0) return;

    const haves = new Set([...told.values(), ...this.#haves]);
    const faults = new Map(unreadable);
    const pieces = fitting<readonly [string, ObjectId | null]>([
      ...moved,
      ...gone.map((name) => [name, null] as const),
    ]);
    for (const piece of pieces) {
      let parcel: Buffer | undefined;
      const pack = async (ids: ObjectId[]): Promise<void> => {
        parcel = ids.every((id) => haves.has(id)) ? undefined : await this.#lastParcel(ids, haves);
      };
      const sendable = await isolateFaults(
        piece.filter((tip): tip is Tip => tip[1] !== null),
        pack,
      );
      if (sendable.unreadable.size > 0) await pack([...sendable.tips.values()]);
      for (const [name, fault] of sendable.unreadable) faults.set(name, fault);

      const changes = piece.filter(([name, id]) => id === null || sendable.tips.has(name));
      for (const [name, id] of changes) {
        if (id === null) told.delete(name);
        else told.set(name, id);
      }
      for (const id of sendable.tips.values()) haves.add(id);
      const reply = piece === pieces.at(-1) ? response : {};
      if (reply.reply || changes.length > 0)
        await this.#send({ ...reply, tips: changes, unreadable: this.#explain(faults) }, parcel);
    }
  }

  /** Sends all instalments but the last, if the client takes them, and adds them to `haves`. */
  async #lastParcel(tips: readonly ObjectId[], haves: Set<ObjectId>): Promise<Buffer> {
    const [hub, caller, bytes] = [this.#hub, this.#caller, this.#instalmentBytes];
    for await (const { reached, isLast } of bytes ? hub.instalments(caller, tips, haves, bytes) : []) {
      if (isLast) break;
      await this.#send({ reached }, await hub.parcel(caller, reached, haves));
      for (const id of reached) haves.add(id);
    }
    return hub.parcel(caller, tips, haves);
  }

  /** As many as fit a message. Those that may hold edits come first, since some calls must fail if there is any. */
  #explain(faults: ReadonlyMap<string, MrdtError>): Response["unreadable"] {
    const isForeign = ([, { code }]: [string, MrdtError]): number => Number(code === "NOT_A_STORE");
    const sorted = [...faults].sort((a, b) => isForeign(a) - isForeign(b));
    return faults.size > 0
      ? fitting(sorted.map(([name, error]) => [name, this.#hub.explain(error)] as const))[0]
      : undefined;
  }

  /** A failure means that the socket is closing, which ends the session. */
  async #send(response: Response, parcel?: Buffer): Promise<void> {
    await sendFrames(this.#socket, framesOf(response, parcel), () => this.#heard()).catch(() =>
      this.#socket.terminate(),
    );
  }
}
