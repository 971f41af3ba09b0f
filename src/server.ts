import { once } from "node:events";
import nodeFs from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { checkOptions, invalidArgument, MrdtError, messageOf, quote, warnTo } from "./errors.js";
import { Disk } from "./git/fs/disk.js";
import { MAX_INFLATED_BYTES } from "./git/pack/receive.js";
import { ACCESS_OPTIONS, type AccessOptions, Auth, isLoopback } from "./hub/auth.js";
import { type HubHandler, hubHandler } from "./hub/handler.js";
import { Hub } from "./hub/hub.js";
import { ownDirectory, Upstream } from "./hub/storage.js";
import { checkMaxBytes, parseAddress } from "./remote/address.js";
import { inMemory, onDisk } from "./repository/location.js";
import { Repository } from "./repository/repository.js";
import { checkType, type Mergeable } from "./type/contract.js";

export type { PushedEdit, PushRequest } from "./hub/auth.js";
export type { HubHandler } from "./hub/handler.js";

export interface HubOptions extends AccessOptions {
  /** The store, made if there is none. A new one takes the type of its first push. With `database`, a cache. */
  readonly dir?: string | undefined;
  /** A `postgres://` URL, where the store is kept in place of `dir`. */
  readonly database?: string | undefined;
  /** How much one pushed pack may take once inflated. 4 GiB by default. */
  readonly maxBytes?: number | undefined;
  /** Merges the edits of each pushed merge commit again, and refuses one whose value differs. */
  readonly checkMerges?: boolean | undefined;
  /** The store's type. It lets `checkMerges` check the merges that need the application's code. */
  readonly type?: Mergeable<unknown> | undefined;
  /** Hears of the hub's own faults. By default they go to `process.emitWarning`. */
  readonly onWarning?: ((warning: MrdtError) => void) | undefined;
}

export interface ServeOptions extends HubOptions {
  /** By default, any free one. */
  readonly port?: number | undefined;
  /** 127.0.0.1 by default. Any address but loopback needs a token, or `insecure`. */
  readonly host?: string | undefined;
}

export interface Server {
  /** `http://…`. The same address answers `ws://…`. */
  readonly url: string;
  close(): Promise<void>;
}

const HUB_OPTIONS = ["dir", "database", "maxBytes", "checkMerges", "type", "onWarning", ...ACCESS_OPTIONS];
/** A connection that carries nothing for this long is dropped. */
const IDLE_MS = 120_000;

/** Starts a hub. It needs none of the application's code. */
export async function serve(options: ServeOptions): Promise<Server> {
  checkOptions(options, [...HUB_OPTIONS, "port", "host"], "serve()");
  const { port = 0, host = "127.0.0.1" } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65535)
    throw invalidArgument("a port from 0 to 65535", port);
  if (typeof host !== "string" || host === "") throw invalidArgument("a name or an address for host", host);
  const handler = await openHub(options, host);

  // A large push over a slow link may take any time, as long as it keeps coming.
  const server = createServer(
    { requestTimeout: 0, headersTimeout: IDLE_MS },
    handler.handleRequest,
  ).setTimeout(IDLE_MS);
  server.on("upgrade", handler.handleUpgrade);
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    await handler.close();
    throw new MrdtError(
      "IO",
      `The hub cannot listen on port ${port} of ${quote(host)}: ${messageOf(cause)}`,
      { cause },
    );
  }
  const bound = server.address() as AddressInfo;
  const name = { "0.0.0.0": "127.0.0.1", "::": "::1" }[bound.address] ?? bound.address;
  return {
    url: `http://${name.includes(":") ? `[${name}]` : name}:${bound.port}`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      await handler.close();
      server.closeAllConnections();
      await closed;
    },
  };
}

/** Makes a hub to mount in an HTTP server of your own. */
export async function createHub(options: HubOptions): Promise<HubHandler> {
  checkOptions(options, HUB_OPTIONS, "createHub()");
  return openHub(options, undefined);
}

async function openHub(options: HubOptions, host: string | undefined): Promise<HubHandler> {
  const { dir, database, type, checkMerges = false, maxBytes = MAX_INFLATED_BYTES } = options;
  const warn = warnTo(options.onWarning);
  const auth = new Auth(options, warn);
  const isPublic = host === undefined || !isLoopback(host);
  if (host !== undefined && isPublic && !auth.admitsOthers) {
    const reason = `A hub on ${quote(host)} is open to other machines, so it needs a token. Set one, or else insecure.`;
    throw new MrdtError("INVALID_ARGUMENT", reason);
  }
  checkMaxBytes(maxBytes);
  if (typeof checkMerges !== "boolean") throw invalidArgument("true or false for checkMerges", checkMerges);
  if (type !== undefined) checkType(type, "The type of a hub");
  if (database !== undefined && !/^postgres(ql)?:/i.test(String(database))) {
    throw new MrdtError("INVALID_ARGUMENT", "The database of a hub must be a postgres:// URL.");
  }
  const disk = new Disk(nodeFs);
  const upstream = database === undefined ? undefined : parseAddress(database, disk);
  const location = upstream && dir === undefined ? await inMemory() : onDisk(disk, dir);
  const repo = await Repository.open(location, warn, {});
  await (type ? repo.expectType(type) : repo.adoptTypes());
  const checksMerges = checkMerges && (type ? "withAppCode" : true);
  const hub = new Hub(repo, upstream ? new Upstream(repo, upstream) : ownDirectory(repo), {
    maxBytes,
    checksMerges,
  });
  try {
    await hub.branches();
  } catch (error) {
    await hub.close();
    throw error;
  }
  return hubHandler(hub, auth, isPublic, maxBytes);
}
