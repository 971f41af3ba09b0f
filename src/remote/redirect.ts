import type { IncomingMessage } from "node:http";
import type { Call } from "./call.js";

const MAX_REDIRECTS = 5;

/**
 * Where the answer to a GET of `from` sends the client, if it does, after `count` earlier redirects. Both are http(s)
 * URLs, also for a WebSocket. The caller drops its token if the origin changes.
 */
export function redirectOf(response: IncomingMessage, from: URL, count: number, call: Call): URL | undefined {
  const location = response.headers.location?.replace(/^ws(s?):/i, "http$1:");
  if (![301, 302, 303, 307, 308].includes(response.statusCode ?? 0) || !location) return undefined;
  const target = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (!target || (target.protocol !== "https:" && target.protocol !== from.protocol))
    throw call.error("PROTOCOL", "redirected to what is no repository, or from HTTPS to HTTP");
  if (count === MAX_REDIRECTS) throw call.error("PROTOCOL", `redirected more than ${MAX_REDIRECTS} times`);
  return target;
}
