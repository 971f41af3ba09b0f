import { once } from "node:events";
import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import { WebSocket } from "ws";
import type { MrdtError } from "../../errors.js";
import { MAX_PACK_BYTES } from "../../git/pack/receive.js";
import type { Call } from "../call.js";
import { redirectOf } from "../redirect.js";
import { Assembler, FRAME_BYTES, framesOf, type Message, sendFrames } from "./frames.js";
import { NO_UPGRADE, SUBPROTOCOL } from "./messages.js";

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

  static async open(url: URL, credentials: OutgoingHttpHeaders, call: Call): Promise<MessageSocket> {
    let [at, headers] = [new URL(url.origin.replace(/^ws/, "http") + url.pathname), credentials];
    for (let redirects = 0; ; redirects++) {
      const options = { headers, maxPayload: FRAME_BYTES, perMessageDeflate: false };
      const socket = new WebSocket(at.origin.replace(/^http/, "ws") + at.pathname, SUBPROTOCOL, options);
      const messages = new MessageSocket(socket, call);
      const refused = new Promise<IncomingMessage>((resolve) => {
        socket.on("unexpected-response", (_request, response) => resolve(response));
      });
      try {
        const response = await call.wait(Promise.race([once(socket, "open").then(() => undefined), refused]));
        if (!response) return messages;
        const target = redirectOf(response, at, redirects, call);
        if (!target) throw refusalOf(response, await call.wait(firstWords(response)), call);
        if (target.origin !== at.origin) headers = {};
        at = target;
      } catch (error) {
        messages.close();
        throw error;
      }
      messages.close();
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

function firstWords(response: IncomingMessage): Promise<string> {
  return new Promise((resolve) => {
    if (!response.headers["content-type"]?.startsWith("text/plain") || response.destroyed) return resolve("");
    response.on("data", (data) => resolve(String(data))).on("close", () => resolve(""));
  });
}

function refusalOf({ statusCode = 0, headers }: IncomingMessage, said: string, call: Call): MrdtError {
  // An older hub takes a handshake that has lost its Upgrade for a visit to a page that it does not have.
  if (statusCode === 404 && said.startsWith("This is an mrdt hub."))
    return call.error("PROTOCOL", "refused", NO_UPGRADE);
  return call.refusal(statusCode, said, headers);
}
