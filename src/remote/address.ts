import { resolve } from "node:path";
import { checkCallback, checkOptions, invalidArgument, MrdtError } from "../errors.js";
import type { Disk } from "../git/fs/disk.js";
import { MAX_INFLATED_BYTES } from "../git/pack/receive.js";
import { TrackingRefs } from "../sync/tracking-refs.js";
import type { Address, RemoteOptions, Transport } from "../sync/transport.js";
import { Call } from "./call.js";
import { secretsOf } from "./credentials.js";
import { openDirectory } from "./directory/client.js";
import type { TransportOptions } from "./options.js";
import { identityOf } from "./postgres/identity.js";
import { Receiver } from "./receive.js";

type Open = (options: TransportOptions) => Promise<Transport>;

const POSTGRES = /^postgres(ql)?:/i;

/** The transports, by the scheme of their URLs. Each is loaded when it is first used, with its library. */
const SCHEMES: readonly [RegExp, () => Promise<Open>][] = [
  [/^https?:/i, async () => (await import("./http/client.js")).openGitHost],
  [/^wss?:/i, async () => (await import("./ws/client.js")).openSocket],
  [POSTGRES, async () => (await import("./postgres/client.js")).openPostgres],
];

/** Checks what a user gave as a remote. Directories are on `disk`. No message repeats a URL or a token as given. */
export function parseAddress(remote: unknown, disk: Disk): Address {
  const options = typeof remote === "string" ? { url: remote } : (remote as RemoteOptions);
  if (typeof options?.url !== "string" || !/^[^\0]+$/.test(options.url)) {
    throw invalidArgument(
      "a replica, a commit id, a directory, a URL or { url, token }",
      typeof remote === "string" ? "" : remote,
    );
  }
  checkOptions(options, ["url", "token", "timeout", "signal", "onProgress", "maxBytes"], "A remote");
  const { token, signal, onProgress, timeout, maxBytes = MAX_INFLATED_BYTES }: RemoteOptions = options;
  if (token !== undefined) checkToken(token);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalidArgument("an AbortSignal", signal);
  if (timeout !== undefined && !(typeof timeout === "number" && timeout > 0))
    throw invalidArgument("milliseconds for timeout", timeout);
  checkMaxBytes(maxBytes);
  checkCallback(onProgress, "onProgress");

  const text = options.url;
  const load = SCHEMES.find(([scheme]) => scheme.test(text))?.[1];
  if (
    load
      ? !/^\w+:\/\//.test(text) || !URL.canParse(text)
      : /:\/\/|^[^/\\]*@[^/\\]*:|^[^/\\]*:[^/\\]*@/.test(text)
  ) {
    const reason = "A remote must be a directory, or a well-formed http(s)://, ws(s):// or postgres:// URL.";
    throw new MrdtError("INVALID_ARGUMENT", `${reason} Percent-encode any special character in a password.`);
  }
  const url = load && new URL(text);
  const label = url ? labelOf(url) : text;
  const secrets = url ? secretsOf(url, token) : [];

  const id = url ? idOf(url) : resolve(text);
  return {
    label,
    id,
    signal,
    async open(local, stop, onActivity) {
      const either = AbortSignal.any([signal, stop].filter((each) => each !== undefined));
      const call = new Call({
        label,
        signal: either,
        secrets,
        onProgress,
        onActivity,
        timeout,
        warn: local.warn,
      });
      call.check();
      const receiver = new Receiver(local, call, maxBytes);
      if (!load || !url) return openDirectory({ disk, dir: resolve(text) }, receiver);
      return (await load())({ url, token, receiver, tracking: TrackingRefs.of(local, { id }) });
    },
  };
}

export function checkToken(token: unknown): asserts token is string {
  if (typeof token === "string" && /^[^\p{Cc}]+$/u.test(token)) return;
  throw new MrdtError(
    "INVALID_ARGUMENT",
    "A token must be a string that is not empty and has no control character.",
  );
}

export function checkMaxBytes(maxBytes: unknown): void {
  if (typeof maxBytes !== "number" || !(maxBytes > 0))
    throw invalidArgument("a number for maxBytes", maxBytes);
}

/** The query may hold a password too, so only the server and the name of a PostgreSQL store are kept of it. */
function labelOf(url: URL): string {
  const shown = POSTGRES.test(url.protocol) ? ["host", "port", "store"] : ["store"];
  const query = new URLSearchParams([...url.searchParams].filter(([name]) => shown.includes(name)));
  return `${url.protocol}//${url.host}${url.pathname}${query.size === 0 ? "" : `?${query}`}`;
}

function idOf(url: URL): string {
  // One hub answers both HTTP and WebSocket.
  return POSTGRES.test(url.protocol) ? identityOf(url) : labelOf(url).replace(/^ws/, "http");
}
