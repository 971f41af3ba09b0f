import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import { type Duplex, finished } from "node:stream";
import { WebSocketServer } from "ws";
import { hasCode } from "../errors.js";
import { FRAME_BYTES } from "../remote/ws/frames.js";
import { SUBPROTOCOL } from "../remote/ws/messages.js";
import { type Access, type Auth, Denial } from "./auth.js";
import { serveGit } from "./git-http.js";
import type { Hub } from "./hub.js";
import { type Exchange, inTurn, Overload, Slots } from "./request-queue.js";
import { WsSession } from "./ws-session.js";

/** A hub for an HTTP server of your own. It answers whatever it is given, under any path. */
export interface HubHandler {
  /** For the server's `request` event. The body must not have been read. */
  handleRequest(request: IncomingMessage, response: ServerResponse): void;
  /** For the server's `upgrade` event. */
  handleUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  /** Drops the hub's clients, waits for its work to end, and frees its storage. */
  close(): Promise<void>;
}

/** How many HTTP requests are served at once. Readers have slots of their own, so that they hold up no writer. */
const SLOTS = { readers: 8, writers: 32 };

export function hubHandler(hub: Hub, auth: Auth, isPublic: boolean, maxBytes: number): HubHandler {
  const sockets = new WebSocketServer({
    noServer: true,
    maxPayload: FRAME_BYTES,
    autoPong: false,
    handleProtocols: () => SUBPROTOCOL,
  });
  /** The work under way, with the means to cut each short. */
  const running = new Map<Promise<void>, () => void>();
  const [readers, writers] = [new Slots(SLOTS.readers), new Slots(SLOTS.writers)];
  let closing: Promise<void> | undefined;

  const track = (work: Promise<void>, cut: () => void): void => {
    running.set(work, cut);
    work.then(() => running.delete(work));
  };
  const admit = (request: IncomingMessage): Access => {
    if (closing) throw new Denial(503, "The hub is closed.");
    return auth.admit(request, isPublic);
  };
  const refusal = (error: unknown): { status: number; headers: Record<string, string>; body: string } => {
    const own = hasCode(error, "TOO_LARGE") ? 413 : hasCode(error, "PROTOCOL") ? 400 : 503;
    const [status, body] =
      error instanceof Denial ? [error.status, error.message] : [own, hub.explain(error)];
    const headers = {
      "content-type": "text/plain; charset=utf-8",
      "content-length": String(Buffer.byteLength(body)),
      "x-content-type-options": "nosniff",
      connection: "close",
      ...(status === 401 && { "www-authenticate": 'Basic realm="mrdt"' }),
      ...(error instanceof Overload && { "retry-after": "1" }),
    };
    return { status, headers, body };
  };

  const serve = async (exchange: Exchange): Promise<void> => {
    const { request, response } = exchange;
    try {
      const access = admit(request);
      await (access.canWrite ? writers : readers).hold(exchange, () =>
        serveGit(hub, access, exchange, maxBytes),
      );
    } catch (error) {
      const { status, headers, body } = refusal(error);
      if (response.headersSent) return void response.destroy();
      // Closing on a client that is still sending could reset the connection before it has read why.
      response.writeHead(status, headers).write(body);
      const timer = setTimeout(() => response.end(), 2000).unref();
      finished(request.resume(), () => response.end(() => clearTimeout(timer)));
    }
  };

  return {
    handleRequest(request, response) {
      const { socket } = request;
      track(inTurn(request, response, serve), () => socket.destroy());
    },

    handleUpgrade(request, socket, head) {
      try {
        const access = admit(request);
        if (!request.headers["sec-websocket-protocol"]?.split(/, */).includes(SUBPROTOCOL)) {
          throw new Denial(400, `This hub speaks the subprotocol ${SUBPROTOCOL}.`);
        }
        sockets.handleUpgrade(request, socket, head, (client) => {
          track(new WsSession(hub, client, access, maxBytes).ended, () => client.terminate());
        });
      } catch (error) {
        const { status, headers, body } = refusal(error);
        const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
        socket.on("error", () => {});
        socket.end([`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, ...lines, "", body].join("\r\n"), () =>
          socket.destroy(),
        );
      }
    },

    close() {
      closing ??= (async () => {
        for (const cut of running.values()) cut();
        await Promise.all(running.keys());
        await hub.close();
      })();
      return closing;
    },
  };
}
