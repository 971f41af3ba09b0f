import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Denial } from "./auth.js";

/*
 * Back-pressure for HTTP. A request that waits has not been read, and nothing has been made for it. So the hub's memory
 * follows the number of its slots, whatever clients send or leave unread.
 */

/** Git sends a request only once it has the last answer. A connection that is so many ahead is dropped. */
const MAX_PIPELINED = 32;
const MAX_WAITING = 1024;
/** While others wait, a client that keeps the hub waiting must move so many bytes in so much time, or lose its slot. */
const MIN_PROGRESS_BYTES = 16 * 1024;
const PATIENCE_MS = 3000;

/** One request and its answer. */
export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly socket: Socket;
  /** Aborted, and resolved, when the answer has left or the client has. */
  readonly gone: AbortSignal;
  readonly ended: Promise<void>;
}

export class Overload extends Denial {
  constructor() {
    super(503, "The hub has too many requests waiting.");
  }
}

const connections = new WeakMap<Socket, { last: Promise<void>; open: number }>();

/** Runs `serve`, which must not fail, once the connection's earlier requests are answered. Resolves when this one is. */
export function inTurn(
  request: IncomingMessage,
  response: ServerResponse,
  serve: (exchange: Exchange) => Promise<void>,
): Promise<void> {
  const { socket } = request;
  const connection = connections.get(socket) ?? { last: Promise.resolve(), open: 0 };
  connections.set(socket, connection);
  if (++connection.open > MAX_PIPELINED) socket.destroy();
  connection.last = connection.last.then(async () => {
    if (socket.destroyed || response.destroyed) return;
    const gone = new AbortController();
    const ended = new Promise<void>((resolve) => {
      const end = (): void => {
        socket.off("close", end);
        gone.abort();
        resolve();
      };
      // An answer that waits behind another hears nothing of its connection.
      for (const emitter of [response, socket]) emitter.once("close", end);
    });
    await serve({ request, response, socket, gone: gone.signal, ended });
    await ended;
    connection.open--;
  });
  return connection.last;
}

/** Lets so many requests be served at once, and has the others wait in order. */
export class Slots {
  readonly #size: number;
  /** With the bytes that its connection had moved at the last look. */
  readonly #holders = new Map<Exchange, number | undefined>();
  readonly #waiting = new Map<Exchange, () => void>();
  #watch: NodeJS.Timeout | undefined;

  constructor(size: number) {
    this.#size = size;
  }

  /** The slot is kept until the answer has left, or `work` has thrown. */
  async hold(exchange: Exchange, work: () => Promise<void>): Promise<void> {
    if (this.#waiting.size >= MAX_WAITING) throw new Overload();
    try {
      const admitted = new Promise<void>((resolve) => this.#waiting.set(exchange, resolve));
      this.#admit();
      await Promise.race([admitted, exchange.ended]);
      if (!exchange.gone.aborted) await work();
      await exchange.ended;
    } finally {
      this.#waiting.delete(exchange);
      this.#holders.delete(exchange);
      this.#admit();
    }
  }

  #admit(): void {
    for (const [exchange, start] of this.#waiting) {
      if (this.#holders.size >= this.#size) break;
      this.#waiting.delete(exchange);
      this.#holders.set(exchange, undefined);
      start();
    }
    if (this.#waiting.size === 0) {
      clearInterval(this.#watch);
      this.#watch = undefined;
    } else if (!this.#watch) {
      for (const exchange of this.#holders.keys()) this.#holders.set(exchange, movedBy(exchange));
      this.#watch = setInterval(() => this.#dropStalled(), PATIENCE_MS);
    }
  }

  #dropStalled(): void {
    for (const [exchange, before] of this.#holders) {
      const moved = movedBy(exchange);
      this.#holders.set(exchange, moved);
      if (moved !== undefined && before !== undefined && moved - before < MIN_PROGRESS_BYTES)
        exchange.socket.destroy();
    }
  }
}

/** The bytes that have passed the connection, if the hub is waiting for the client to send or to read. */
function movedBy({ request, response, socket }: Exchange): number | undefined {
  const isClientsTurn = !request.complete || response.writableLength > 0;
  return isClientsTurn ? socket.bytesRead + socket.bytesWritten : undefined;
}
