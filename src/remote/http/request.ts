import { once } from "node:events";
import http, { type ClientRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import https from "node:https";
import { hasCode, tooLarge } from "../../errors.js";
import { MAX_PACK_BYTES } from "../../git/pack/receive.js";
import type { Call } from "../call.js";
import { redirectOf } from "../redirect.js";
import { Body } from "./body.js";

const PIECE_BYTES = 256 * 1024;
/** What the system has taken to send leaves unseen, so it is given the time that a very slow link needs. */
const SOCKET_BUFFER_BYTES = 4 * 1024 * 1024;
const SLOWEST_BYTES_PER_MS = 16;
const MAX_REFUSAL_BYTES = 4096;
/** A host that refuses a request by its headers does so at once. */
const VERDICT_MS = 2000;

/** HTTP to one repository, with the call's timeout on every wait. */
export class HttpClient {
  readonly #call: Call;
  readonly #agents = {
    http: new http.Agent({ keepAlive: true }),
    https: new https.Agent({ keepAlive: true }),
  };
  #base: URL;
  /** "/" for a host that wants one at the end of every path. */
  #ending = "";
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
      const from = this.#urlOf(path);
      const target = redirectOf(response, from, redirects, this.#call);
      if (!target) return this.#body(response);
      response.destroy();
      const [, folder, ending = ""] = /^(.*\/)info\/refs(\/?)$/.exec(target.pathname) ?? [];
      if (!folder || target.search !== from.search)
        throw this.#call.error("PROTOCOL", "redirected to what is no repository");
      if (target.origin !== from.origin) this.#credentials = {};
      this.#base = new URL(target.origin + folder);
      this.#ending = ending;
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

  #urlOf(path: string): URL {
    const url = new URL(path, this.#base);
    url.pathname += this.#ending;
    return url;
  }

  #start(method: string, path: string, extra: OutgoingHttpHeaders): ClientRequest {
    const url = this.#urlOf(path);
    const [transport, agent] =
      url.protocol === "https:" ? [https, this.#agents.https] : [http, this.#agents.http];
    // Some hosts speak the smart protocol only to what calls itself Git.
    const headers = { "user-agent": "git/mrdt", ...this.#credentials, ...extra };
    return transport.request(url, { method, headers, agent }).on("error", () => {});
  }

  async #send(
    method: string,
    path: string,
    headers: OutgoingHttpHeaders,
    body: Buffer = Buffer.alloc(0),
    repeatable = true,
  ): Promise<IncomingMessage> {
    const call = this.#call;
    const request = this.#start(method, path, headers);
    const answer = once(request, "response") as Promise<[IncomingMessage]>;
    let isRefused = false;
    const write = (at: number): void => {
      if (at >= body.length) return void request.end();
      const end = Math.min(at + PIECE_BYTES, body.length);
      request.write(body.subarray(at, end), (error) => {
        if (error || isRefused) return;
        call.touch();
        call.report("sending", end, body.length);
        write(end);
      });
    };
    write(0);
    try {
      const grace = Math.floor(Math.min(body.length, SOCKET_BUFFER_BYTES) / SLOWEST_BYTES_PER_MS);
      const [response] = await call.wait(answer, grace);
      isRefused = response.statusCode !== 200;
      return response;
    } catch (error) {
      request.destroy();
      if (!hasCode(error, "UNREACHABLE")) throw error;
      // The host may have closed an idle connection just as it was taken up again.
      if (repeatable && request.reusedSocket) return this.#send(method, path, headers, body);
      const isLarge = body.length > PIECE_BYTES;
      throw (isLarge && (await this.#sizeRefusal(path, headers))) || error;
    }
  }

  /**
   * A host that hangs up on a body that is too large may reset the connection before its 413 is read. This asks it
   * again, with the headers alone.
   */
  async #sizeRefusal(path: string, headers: OutgoingHttpHeaders): Promise<Error | undefined> {
    const request = this.#start("POST", path, { ...headers, expect: "100-continue" });
    const verdict = new Promise<IncomingMessage | undefined>((resolve) => {
      request.on("response", resolve).on("close", () => resolve(undefined));
    });
    const timer = setTimeout(() => request.destroy(), VERDICT_MS);
    request.on("continue", () => request.destroy()).flushHeaders();
    try {
      const response = await this.#call.wait(verdict, VERDICT_MS);
      return response?.statusCode === 413 ? this.#call.refusal(413, "", response.headers) : undefined;
    } finally {
      clearTimeout(timer);
      request.destroy();
    }
  }

  async #body(response: IncomingMessage): Promise<Buffer> {
    const call = this.#call;
    const { statusCode = 0, headers } = response;
    const total = Number(headers["content-length"]) || undefined;
    const body = new Body();
    const read = async (): Promise<void> => {
      for await (const piece of response as AsyncIterable<Buffer>) {
        body.add(piece);
        call.touch();
        if (statusCode === 200) call.report("receiving", body.size, total);
        else if (body.size > MAX_REFUSAL_BYTES) break;
        if (body.size > MAX_PACK_BYTES) throw tooLarge("The remote's answer", MAX_PACK_BYTES);
      }
    };
    if (statusCode === 200) return call.wait(read()).then(() => body.bytes());
    // The status stands, even if the connection breaks before the words have come.
    if (headers["content-type"]?.startsWith("text/plain")) await call.wait(read()).catch(() => call.check());
    response.destroy();
    throw call.refusal(statusCode, body.bytes().toString(), headers);
  }
}
