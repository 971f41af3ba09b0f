import { createServer } from "node:http";
import { Readable } from "node:stream";
import { bareRepository, gitBackend, listen, refsIn, TOKEN } from "../hubs.js";

/** Framing of the tests' own, so that they do not lean on the code under test. */
export const pkt = (text) => (Buffer.byteLength(text) + 4).toString(16).padStart(4, "0") + text;

/**
 * Stock `git http-backend` behind a front. `front` sees each request first, and answers it or returns nothing.
 * `seen` has the kind of each: "list", "fetch" or "push".
 */
export async function frontedHost(dir = bareRepository()) {
  const backend = gitBackend(dir);
  const host = {
    dir,
    refs: refsIn(dir),
    seen: [],
    front: (_request, _response) => undefined,
    count: (kind) => host.seen.filter((each) => each === kind).length,
  };
  const server = createServer(async (request, response) => {
    const { url, method, headers } = request;
    const body = Buffer.concat(await request.toArray().catch(() => []));
    const kind = method === "GET" ? "list" : url.endsWith("receive-pack") ? "push" : "fetch";
    host.seen.push(kind);
    if (!host.front({ kind, url, headers, body }, response))
      backend(Object.assign(Readable.from([body]), { url, method, headers }), response);
  });
  const url = `http://127.0.0.1:${await listen(server)}/hub.git`;
  return Object.assign(host, { remote: { url, token: TOKEN } });
}

/** A front that gives one answer to all requests of a kind. */
export const answering = (kind, answer) => (request, response) =>
  request.kind === kind && response.end(answer);
