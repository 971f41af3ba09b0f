import type { IncomingMessage } from "node:http";
import { finished } from "node:stream";
import { createGunzip } from "node:zlib";
import { MrdtError, protocolError, tooLarge } from "../errors.js";
import { Body } from "../remote/http/body.js";

/*
 * Git compresses only lists of ids, which shrink by half. But it repeats a want for each branch that is at one commit,
 * so the first bytes may inflate as they like.
 */
const FREE_BYTES = 2 * 1024 * 1024;
const MAX_RATIO = 8;

/** The body, inflated if need be. On a refusal the request is left as it is, so that it can still be answered. */
export function readBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > limit) throw tooLarge("The request", limit);
    const gunzip = /^(x-)?gzip$/.test(request.headers["content-encoding"] ?? "") ? createGunzip() : undefined;
    const source = gunzip ?? request;
    const body = new Body();
    let sent = 0;
    const fail = (error: MrdtError): void => {
      request.unpipe().off("data", count);
      source.off("data", take);
      gunzip?.destroy();
      reject(error);
    };
    const count = (piece: Buffer): void => {
      sent += piece.length;
      if (sent > limit) fail(tooLarge("The request", limit));
    };
    const take = (piece: Buffer): void => {
      body.add(piece);
      if (body.size > limit) fail(tooLarge("The request", limit));
      else if (body.size > FREE_BYTES + MAX_RATIO * sent)
        fail(new MrdtError("TOO_LARGE", `The request inflates to more than ${MAX_RATIO} times its size.`));
    };
    const broken = (): void => fail(protocolError("the request is cut short, or does not inflate"));
    request.on("data", count);
    source.on("data", take);
    finished(source, (error) => (error ? broken() : resolve(body.bytes())));
    if (gunzip) finished(request, (error) => error && broken());
    if (gunzip) request.pipe(gunzip);
  });
}
