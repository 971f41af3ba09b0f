import { once } from "node:events";
import http, { type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { tooLarge } from "../../errors.js";
import { MAX_PACK_BYTES } from "../../git/pack/receive.js";
import type { Call } from "../call.js";

const MAX_REDIRECTS = 5;
const PIECE_BYTES = 256 * 1024;
/** What the system has taken to send leaves unseen, so it is given the time that a very slow link needs. */
const SOCKET_BUFFER_BYTES = 4 * 1024 * 1024;
const SLOWEST_BYTES_PER_MS = 16;
const MAX_REFUSAL_BYTES = 4096;

/** HTTP to one repository, with the call's timeout on every wait. */
export class HttpClient {
  readonly #call: Call;
  readonly #agents = {
    http: new http.Agent({ keepAlive: true }),
    https: new https.Agent({ keepAlive: true }),
  };
  #base: URL;
  #credentials: OutgoingHttpHeaders;

  constructor(url: URL, credentials: OutgoingHttpHeaders, call: Call) {
    this.#base = new URL(url.origin + url.pathname.replace(/\/*$/, "/"));
    this.#credentials = credentials;
    this.#call = call;
  }

  /** A host may say that the repository has moved. Later requests then go there, as Git's do. */
  async get(path: string, headers: OutgoingHttpHeaders = {}): Promise<Buffer> {
    for (let redirects = 0; ; redirects++) {
      const response = await this.#send("GET", path, headers);
      const { location } = response.headers;
      if (![301, 302, 303, 307, 308].includes(response.statusCode ?? 0) || !location)
        return this.#body(response);
      response.destroy();
      const from = new URL(path, this.#base);
      const target = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
      const isSafe = target?.protocol === "https:" || target?.protocol === from.protocol;
      if (!target || !isSafe || !target.href.endsWith(`/${path}`) || redirects === MAX_REDIRECTS) {
        throw this.#call.error("PROTOCOL", "redirected to what is no repository, or from HTTPS to HTTP");
      }
      // A token is for the host that it was given for.
      if (target.origin !== from.origin) this.#credentials = {};
      this.#base = new URL(target.origin + target.pathname.replace(/info\/refs$/, ""));
    }
  }

  /** A request that is not `repeatable` is sent once only, even if its connection turns out to be closed. */
  async post(
    service: string,
    body: Buffer,
    options: { readonly headers?: OutgoingHttpHeaders; readonly repeatable?: boolean } = {},
  ): Promise<Buffer> {
    const headers = {
      ...options.headers,
      "content-type": `application/x-${service}-request`,
      accept: `application/x-${service}-result`,
      "content-length": body.length,
    };
    return this.#body(await this.#send("POST", service, headers, body, options.repeatable));
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }

  async #send(
    method: string,
    path: string,
    extra: OutgoingHttpHeaders,
    body?: Buffer,
    repeatable = true,
  ): Promise<IncomingMessage> {
    const call = this.#call;
    const url = new URL(path, this.#base);
    const [transport, agent] =
      url.protocol === "https:" ? [https, this.#agents.https] : [http, this.#agents.http];
    // Some hosts speak the smart protocol only to what calls itself Git.
    const headers = { "user-agent": "git/mrdt", ...this.#credentials, ...extra };
    const request = transport.request(url, { method, headers, agent });
    request.on("error", () => {});
    const answer = once(request, "response") as Promise<[IncomingMessage]>;
    const write = (at: number): void => {
      if (!body || at >= body.length) return void request.end();
      const end = Math.min(at + PIECE_BYTES, body.length);
      request.write(body.subarray(at, end), (error) => {
        if (error) return;
        call.touch();
        call.report("sending", end, body.length);
        write(end);
      });
    };
    write(0);
    try {
      const grace = Math.floor(Math.min(body?.length ?? 0, SOCKET_BUFFER_BYTES) / SLOWEST_BYTES_PER_MS);
      return (await call.wait(answer, grace))[0];
    } catch (error) {
      request.destroy();
      // The host may have closed an idle connection just as it was taken up again.
      if (repeatable && request.reusedSocket && (error as { code?: unknown }).code === "UNREACHABLE") {
        return this.#send(method, path, extra, body);
      }
      throw error;
    }
  }

  async #body(response: IncomingMessage): Promise<Buffer> {
    const call = this.#call;
    const { statusCode = 0, headers } = response;
    const total = Number(headers["content-length"]) || undefined;
    const read = async (): Promise<Buffer> => {
      const pieces: Buffer[] = [];
      let size = 0;
      for await (const piece of response as AsyncIterable<Buffer>) {
        pieces.push(piece);
        size += piece.length;
        call.touch();
        if (statusCode === 200) call.report("receiving", size, total);
        else if (size > MAX_REFUSAL_BYTES) break;
        if (size > MAX_PACK_BYTES) throw tooLarge("The remote's answer", MAX_PACK_BYTES);
      }
      return Buffer.concat(pieces);
    };
    const body = await call.wait(read());
    if (statusCode === 200) return body;
    throw call.refusal(statusCode, headers["content-type"]?.startsWith("text/plain") ? body.toString() : "");
  }
}
