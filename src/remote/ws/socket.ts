import { once } from "node:events";
import type { OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import { WebSocket } from "ws";
import { MAX_PACK_BYTES } from "../../git/pack/receive.js";
import type { Call } from "../call.js";
import { Assembler, FRAME_BYTES, framesOf, type Message, sendFrames } from "./frames.js";
import { SUBPROTOCOL } from "./messages.js";

/** A watching client asks this often whether the hub is there, and gives up after two that go unanswered. */
const HEARTBEAT_MS = 5000;

/** A client's WebSocket, as a stream of whole messages. */
export class MessageSocket {
  /** Called when a message has come, or the connection has broken. */
  onEvent: () => void = () => {};
  readonly #socket: WebSocket;
  readonly #call: Call;
  readonly #messages: Message[] = [];
  #failure: unknown;
  #arrived: () => void = () => {};
  #stream: Socket | undefined;
  #isAsking = false;
  #heartbeat: NodeJS.Timeout | undefined;

  private constructor(socket: WebSocket, call: Call) {
    this.#socket = socket;
    this.#call = call;
    const assembler = new Assembler(MAX_PACK_BYTES);
    socket.on("upgrade", (response) => {
      this.#stream = response.socket;
    });
    socket.on("message", (frame: Buffer) => {
      try {
        const message = assembler.add(frame);
        call.report("receiving", assembler.done, assembler.total);
        if (!message) return;
        this.#messages.push(message);
        // The hub sends no more while this side is behind.
        if (this.#messages.length > 1) socket.pause();
        this.#signal();
      } catch (error) {
        this.#fail(error);
      }
    });
    // A pong shows only that the hub is up. Its own pings show that it is working on an answer.
    for (const event of ["message", "ping"]) socket.on(event, () => call.touch());

    socket.on("error", (error) => this.#fail(call.unreachable(error)));
    socket.on("close", () => this.#fail(call.error("UNREACHABLE", "closed the connection")));
  }

  static async open(url: URL, headers: OutgoingHttpHeaders, call: Call): Promise<MessageSocket> {
    const options = { headers, maxPayload: FRAME_BYTES, perMessageDeflate: false };
    const socket = new WebSocket(url.origin + url.pathname, SUBPROTOCOL, options);
    const messages = new MessageSocket(socket, call);
    const refused = new Promise<never>((_, reject) => {
      socket.on("unexpected-response", (_request, response) => {
        const refuse = (said: unknown = ""): void =>
          reject(call.refusal(response.statusCode ?? 0, String(said)));
        if (response.headers["content-type"]?.startsWith("text/plain"))
          response.on("data", refuse).on("close", refuse);
        else refuse();
      });
    });
    try {
      await call.wait(Promise.race([once(socket, "open"), refused]));
      return messages;
    } catch (error) {
      messages.close();
      throw error;
    }
  }

  /** Why the connection broke, once all that came before is taken. */
  get failure(): unknown {
    return this.#messages.length > 0 ? undefined : this.#failure;
  }

  /** A connection that breaks shows in `next`, after any last words of the hub. */
  async send(json: object, parcel?: Buffer): Promise<void> {
    const call = this.#call;
    const sending = sendFrames(this.#socket, framesOf(json, parcel), (done, total) => {
      call.touch();
      call.report("sending", done, total);
    });
    await call.wait(sending.catch((error: unknown) => this.#fail(call.unreachable(error))));
  }

  /** A message that is here already. */
  take(): Message | undefined {
    if (this.failure) throw this.failure;
    if (this.#socket.isPaused) this.#socket.resume();
    return this.#messages.shift();
  }

  async next(): Promise<Message> {
    for (;;) {
      const message = this.take();
      if (message) return message;
      await this.#call.wait(
        new Promise<void>((resolve) => {
          this.#arrived = resolve;
        }),
      );
    }
  }

  /** Each wait in `request` has the call's timeout. A ping could be stuck behind a large message, so none is sent. */
  async whileAsking<T>(request: () => Promise<T>): Promise<T> {
    this.#isAsking = true;
    return request().finally(() => {
      this.#isAsking = false;
    });
  }

  /** Notices a hub that has gone silent while nothing is being asked of it. Any byte is a sign of life. */
  keepAlive(): void {
    const interval = Math.min(this.#call.timeout / 2, HEARTBEAT_MS);
    let [heard, unanswered] = [0, 0];
    this.#heartbeat = setInterval(() => {
      const bytes = this.#stream?.bytesRead ?? 0;
      if (bytes > heard || this.#socket.isPaused || this.#isAsking) unanswered = 0;
      heard = bytes;
      if (this.#isAsking) return;
      if (++unanswered > 2) this.#fail(this.#call.error("TIMEOUT", `did not answer for ${2 * interval} ms`));
      else this.#socket.ping();
    }, interval);
  }

  close(): void {
    this.onEvent = () => {};
    clearInterval(this.#heartbeat);
    this.#socket.terminate();
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    clearInterval(this.#heartbeat);
    this.#socket.terminate();
    this.#signal();
  }

  #signal(): void {
    this.#arrived();
    this.onEvent();
  }
}
