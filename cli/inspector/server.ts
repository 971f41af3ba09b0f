import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import type { Store } from "mrdt";
import { messageOf } from "../../src/errors.js";
import { Failure } from "../failure.js";
import { answer, type Reply, refusal } from "./api.js";
import { Background } from "./background.js";
import { pageFiles } from "./files.js";

export interface Inspector {
  readonly url: string;
  close(): Promise<void>;
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // The browser then refuses to parse any string as markup or code.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

const HEADERS = {
  allow: "GET",
  "cache-control": "no-store",
  "content-security-policy": POLICY.join("; "),
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

/** These can walk the whole history, or a whole canvas. Each has a thread, since the page shows them together. */
const SLOW_CALLS = ["blame", "search", "picture"];

/** A question for the log names a commit of every replica. */
const MAX_HEADER_BYTES = 1024 * 1024;

/** Serves the page for `store`, which is open on `dir`, to this machine. */
export async function startInspector(
  store: Store<unknown>,
  { dir, port }: { readonly dir: string; readonly port: number },
): Promise<Inspector> {
  const files = pageFiles();
  const threads = new Map(SLOW_CALLS.map((name) => [name, new Background(dir)]));

  async function reply(request: IncomingMessage, abandoned: AbortSignal): Promise<Reply> {
    const [, address = "", query = ""] = /^([^?]*)\??(.*)$/s.exec(request.url ?? "") ?? [];
    const name = /^\/api\/(.*)/.exec(address)?.[1];
    const denial = denialOf(request, address);
    if (denial) return denial;
    if (name === undefined) return files.get(address) ?? refusal(404, "The inspector has no such file.");
    const call = { name, question: new URLSearchParams(query).get("q") ?? "{}" };
    return threads.get(name)?.answer(call, abandoned) ?? answer(store, dir, call);
  }

  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES }, async (request, response) => {
    const left = new AbortController();
    response.once("close", () => left.abort());
    const { status, type, body } = await reply(request, left.signal).catch((error: unknown) =>
      refusal(500, messageOf(error)),
    );
    response.writeHead(status, { ...HEADERS, "content-type": type }).end(body);
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error: NodeJS.ErrnoException) => {
    const reason = error.code === "EADDRINUSE" ? "it is in use" : error.message;
    throw new Failure(`Cannot listen on port ${port}: ${reason}. Give another with --port, or 0 for any.`);
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await Promise.all([closed, ...Array.from(threads.values(), (thread) => thread.close())]);
    },
  };
}

function denialOf({ method, headers }: IncomingMessage, address: string): Reply | undefined {
  const { host = "", origin = `http://${host}`, "sec-fetch-site": site = "none" } = headers;
  // A page can point a name of its own at this machine. The port may be any, for the sake of tunnels.
  if (!/^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i.test(host))
    return refusal(403, "Open the inspector as localhost or 127.0.0.1.");
  // Another site may link to the page, and do no more.
  const isOwn = site === "same-origin" || site === "none" || address === "/";
  if (origin !== `http://${host}` || !isOwn) return refusal(403, "Other sites may not use the inspector.");
  return method === "GET" ? undefined : refusal(405, "The inspector only reads.");
}
