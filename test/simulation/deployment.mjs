import { fork } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createInterface } from "node:readline";

/** A process with a heap of 256 MB that can be killed. `onEvent` gets what it reports, and `{ crash }` if it dies by itself. */
export class Node {
  #child;

  constructor(script, argsOf, onEvent) {
    Object.assign(this, { script, argsOf, onEvent });
  }

  /** Resolves once it is ready, or dead. */
  start() {
    const options = { execArgv: ["--max-old-space-size=256"], stdio: ["ignore", "pipe", "pipe", "ipc"] };
    const child = fork(new URL(this.script, import.meta.url), this.argsOf(), options);
    this.#child = child;
    this.closed = once(child, "close");
    let stderr = "";
    child.stderr.on("data", (data) => (stderr += data));
    return new Promise((resolve) => {
      createInterface({ input: child.stdout }).on("line", (line) => {
        const event = JSON.parse(line);
        this.onEvent(event);
        if (event.ready) resolve();
      });
      child.on("close", () => resolve(child.killed || this.onEvent({ crash: stderr })));
    });
  }

  async kill() {
    this.#child?.kill("SIGKILL");
    await this.closed;
  }

  tell(message) {
    this.#child.send(message, () => {});
  }
}

/** One client's link to the hub, which is at `portOf()`. */
export async function link(portOf) {
  const sockets = new Set();
  let cutAfter = Infinity;
  const cut = () => {
    cutAfter = Infinity;
    for (const socket of sockets) socket.destroy();
  };
  const server = createServer({ noDelay: true }, (client) => {
    const hub = connect({ port: portOf(), host: "127.0.0.1", noDelay: true });
    for (const [from, to] of [
      [client, hub],
      [hub, client],
    ]) {
      sockets.add(from);
      from.on("error", () => {});
      from.on("close", () => sockets.delete(from) && to.destroySoon());
      from.on("data", (data) => {
        to.write(data.subarray(0, cutAfter));
        cutAfter -= data.length;
        if (cutAfter > 0) return;
        self.cuts++;
        cut();
      });
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const self = {
    port: server.address().port,
    cuts: 0,
    /** Cuts it in the middle of whatever passes after so many bytes. */
    cutAfter: (bytes) => (cutAfter = bytes),
    close: () => server.close() && cut(),
  };
  return self;
}
