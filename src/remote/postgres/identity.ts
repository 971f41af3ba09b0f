import { createHash } from "node:crypto";
import { unescape as decode } from "node:querystring";

export function storeOf(url: URL): string {
  return url.searchParams.get("store") ?? "default";
}

/**
 * The same for URLs that lead to one store. As in `pg`, a setting comes from the query, else from its place in the URL,
 * else from the environment. The user and `options` count because they choose the schema. It is a hash, since
 * `options` can hold anything.
 */
export function identityOf(url: URL): string {
  const { env } = process;
  const param = (name: string): string | undefined => url.searchParams.getAll(name).at(-1);
  const host = param("host") || decode(url.hostname).replace(/^\[(.+)\]$/, "$1") || env.PGHOST || "localhost";
  const port = Number.parseInt(param("port") || url.port || env.PGPORT || "5432", 10);
  const login = process.platform === "win32" ? env.USERNAME : env.USER;
  const user = param("user") || decode(url.username) || env.PGUSER || login;
  const database = url.pathname.slice(1) || env.PGDATABASE || user;
  const options = param("options") || env.PGOPTIONS || "";
  const server = host.startsWith("/") ? host : host.toLowerCase();
  // `pg` passes over libpq's `dbname`, but two remotes taken for one do harm, and one taken for two does none.
  const settings = [server, port, user, database, param("dbname"), options, storeOf(url)];
  return `postgres:${createHash("sha256").update(JSON.stringify(settings)).digest("hex")}`;
}
