import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { BlockList, isIP } from "node:net";
import {
  checkCallback,
  invalidArgument,
  MrdtError,
  messageOf,
  type Path,
  quote,
  type Warn,
} from "../errors.js";
import type { LogEntry } from "../history/log.js";
import { checkToken } from "../remote/address.js";

/** An edit that a push brings, and that no branch of the hub has yet. */
export interface PushedEdit extends LogEntry {
  /** Where it writes, even if the value there stays equal. */
  readonly paths: readonly Path[];
}

/** A client's wish to move or remove a branch. */
export interface PushRequest {
  readonly branch: string;
  /** `undefined` for a new branch. */
  readonly from: string | undefined;
  /** Forty zeros for a removal, as in Git. */
  readonly to: string;
  /** Oldest first. Each says which replica made it, which only `authorize` can hold it to. */
  readonly edits: readonly PushedEdit[];
  /** Only for a removal. A forced one may drop edits. */
  readonly removal?: { readonly force: boolean };
  /** The token that the client presented. */
  readonly token: string | undefined;
  readonly request: IncomingMessage;
}

type Verdict = boolean | "force";

export interface AccessOptions {
  /** Lets its holders read and write. With any token set, nobody gets in without one. */
  readonly token?: string | readonly string[] | undefined;
  /** Lets its holders read only. */
  readonly readToken?: string | readonly string[] | undefined;
  /** Lets its holders move and remove any branch, whatever `authorize` would say. */
  readonly adminToken?: string | readonly string[] | undefined;
  /** Decides which writer may move or remove which branch. Only `true` allows it, and only `"force"` a forced removal. */
  readonly authorize?: ((push: PushRequest) => Verdict | Promise<Verdict>) | undefined;
  /** The names by which clients reach the hub, besides `localhost` and IP addresses. */
  readonly allowedHosts?: readonly string[] | undefined;
  /** Serves other machines without a token. Anyone who can connect can then read and write. */
  readonly insecure?: boolean | undefined;
}

export const ACCESS_OPTIONS: readonly string[] = [
  "token",
  "readToken",
  "adminToken",
  "authorize",
  "allowedHosts",
  "insecure",
];

/** What one client may do. */
export interface Access {
  readonly canWrite: boolean;
  /** Throws unless the client, which can write, may do this. */
  authorize(wish: Omit<PushRequest, "token" | "request">): Promise<void>;
}

/** A request is turned away with this HTTP status. */
export class Denial extends Error {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(reason);
  }
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function isLoopback(address: string): boolean {
  const family = isIP(address);
  return family === 0 ? address === "localhost" : LOOPBACK.check(address, family === 6 ? "ipv6" : "ipv4");
}

/** Decides who gets in, and who may write. */
export class Auth {
  readonly #writers: Buffer[];
  readonly #readers: Buffer[];
  readonly #admins: Buffer[];
  readonly #options: AccessOptions;
  readonly #hasTokens: boolean;
  readonly #warn: Warn;

  constructor(options: AccessOptions, warn: Warn) {
    const { token, readToken, adminToken, authorize, allowedHosts = [], insecure = false } = options;
    checkCallback(authorize, "authorize");
    if (typeof insecure !== "boolean") throw invalidArgument("true or false for insecure", insecure);
    if (!Array.isArray(allowedHosts) || allowedHosts.some((host) => typeof host !== "string")) {
      throw invalidArgument("an array of names for allowedHosts", allowedHosts);
    }
    [this.#writers, this.#readers, this.#admins] = [digests(token), digests(readToken), digests(adminToken)];
    // An empty list of tokens lets nobody in, not everybody.
    this.#hasTokens = (token ?? readToken ?? adminToken) !== undefined;
    this.#options = options;
    this.#warn = warn;
  }

  /** Whether it is safe, or wanted, that other machines connect. */
  get admitsOthers(): boolean {
    return this.#hasTokens || this.#options.insecure === true;
  }

  /**
   * Throws a `Denial`, or says what the client may do. `isPublic` says that the hub is meant to be
   * reached by names that it cannot know.
   */
  admit(request: IncomingMessage, isPublic: boolean): Access {
    const { origin, host = "" } = request.headers;
    // Browsers send Origin, and nothing else that speaks to a hub does.
    if (origin !== undefined) throw new Denial(403, "Web pages may not use this hub.");
    if (!this.#isKnownHost(host, isPublic))
      throw new Denial(403, "This is not a name of the hub. See allowedHosts.");
    // A Unix socket has no address, and is local.
    if (!this.admitsOthers && !isLoopback(request.socket.remoteAddress ?? "localhost")) {
      throw new Denial(403, "A hub with no token serves only its own machine.");
    }
    const token = tokenOf(request);
    const isAdmin = matches(this.#admins, token);
    const canWrite = !this.#hasTokens || isAdmin || matches(this.#writers, token);
    if (!canWrite && !matches(this.#readers, token)) throw new Denial(401, "");

    const authorize: Access["authorize"] = async (wish) => {
      if (isAdmin) return;
      const { removal, branch } = wish;
      const verdict = this.#options.authorize ? await this.#ask({ ...wish, token, request }) : !removal;
      // A function that knows nothing of removals says `true`, which must not let edits be dropped.
      if (verdict === "force" || (verdict === true && !removal?.force)) return;
      const reason = removal
        ? `This client may not ${removal.force ? "force the removal of" : "remove"} the branch ${quote(branch)}. That takes an admin token, or the consent of the hub's authorize.`
        : `This client may not move the branch ${quote(branch)}, or may not publish these edits.`;
      throw new MrdtError("FORBIDDEN", reason);
    };
    return { canWrite, authorize };
  }

  async #ask(push: PushRequest): Promise<Verdict | undefined> {
    try {
      return await this.#options.authorize?.(push);
    } catch (error) {
      const said = push.token ? messageOf(error).replaceAll(push.token, "***") : messageOf(error);
      this.#warn(new MrdtError("LISTENER_FAILED", `authorize failed, so a push was refused: ${said}`));
      return false;
    }
  }

  /** A page can point a name of its own at this machine, and then counts as being of the hub's origin. */
  #isKnownHost(host: string, isPublic: boolean): boolean {
    const { allowedHosts } = this.#options;
    const name = nameOf(host);
    if (name === "localhost" || isIP(name) !== 0) return true;
    return allowedHosts?.some((allowed) => nameOf(allowed) === name) ?? (isPublic && this.#hasTokens);
  }
}

export const READ_ONLY = "This token may only read.";

/** Without its port. */
function nameOf(host: string): string {
  return host
    .replace(/:\d+$/, "")
    .replace(/^\[(.*)\]$/, "$1")
    .toLowerCase();
}

function digest(token: string): Buffer {
  return createHash("sha256").update(token).digest();
}

function digests(tokens: AccessOptions["token"]): Buffer[] {
  return (tokens === undefined ? [] : [tokens].flat()).map((token) => {
    checkToken(token);
    return digest(token);
  });
}

function matches(known: readonly Buffer[], token: string | undefined): boolean {
  return token !== undefined && known.some((each) => timingSafeEqual(each, digest(token)));
}

/** A bearer token, or the password of Basic authentication, or its user name if it has no password. */
function tokenOf({ headers }: IncomingMessage): string | undefined {
  const [, scheme = "", value = ""] = /^(\w+) (.+)$/.exec(headers.authorization ?? "") ?? [];
  if (scheme.toLowerCase() === "bearer") return value;
  if (scheme.toLowerCase() !== "basic") return undefined;
  const [, user, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(value, "base64").toString()) ?? [];
  return password || user;
}
