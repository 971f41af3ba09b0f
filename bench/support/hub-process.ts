// A hub that obeys its parent process, and counts the bytes that reach its sockets.
import { subscribe } from "node:diagnostics_channel";
import { EventEmitter, once } from "node:events";
import type { Socket } from "node:net";
import { type Server, serve } from "mrdt/server";

export type Request =
  /** Ends the hub that runs, if any. With a directory, starts another and answers with its URL. */
  | { readonly serve: string | null }
  /** Answers with the bytes received so far, once a push of this commit has arrived. */
  | { readonly bytesAfter: string | null };

const sockets = new Set<Socket>();
let closedBytes = 0;
subscribe("net.server.socket", (message) => {
  const { socket } = message as { socket: Socket };
  sockets.add(socket);
  socket.once("close", () => {
    closedBytes += socket.bytesRead;
    sockets.delete(socket);
  });
});

const pushes = new EventEmitter();
let lastPushed: string | undefined;
let server: Server | undefined;

function authorize({ to }: { readonly to: string }): boolean {
  lastPushed = to;
  pushes.emit(to);
  return true;
}

async function answer(request: Request): Promise<string | number> {
  if ("serve" in request) {
    await server?.close();
    server = request.serve === null ? undefined : await serve({ dir: request.serve, authorize });
    return server?.url.replace("http", "ws") ?? "";
  }
  if (request.bytesAfter !== null && request.bytesAfter !== lastPushed)
    await once(pushes, request.bytesAfter);
  return [...sockets].reduce((sum, socket) => sum + socket.bytesRead, closedBytes);
}

process.on("message", async (request: Request) => process.send?.(await answer(request)));
process.on("disconnect", () => process.exit());
