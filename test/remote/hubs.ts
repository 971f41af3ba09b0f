import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { dirname } from "node:path";
import { serve } from "mrdt/server";
import pg from "pg";
import { inject, onTestFinished, vi } from "vitest";
import { makeCommit } from "../../src/history/commit.js";
import { git, open, tempPath } from "../support/index.js";

export const TOKEN = "t0ken-s3cret";
export const postgres = inject("postgres");

export const increment = (n) => n + 1;
export const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 10 });
export const replicaOf = async (type, name, options = {}) => (await open(type, options)).replica(name);

/** Listens on loopback until the test ends, and gives the port. */
export async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export function bareRepository() {
  const dir = tempPath("hub.git");
  git(dirname(dir), "init", "--bare", dir);
  return dir;
}

export const refsIn = (dir) => async () =>
  Object.fromEntries(
    git(dir, "for-each-ref", "--format=%(refname:short) %(objectname)", "refs/heads", "refs/tags")
      .split("\n")
      .filter(Boolean)
      .map((line) => line.split(" ")),
  );

/** Stock `git http-backend`, behind the least of a CGI server. */
export function gitBackend(dir) {
  return (request, response) => {
    const password = Buffer.from(request.headers.authorization?.slice(6) ?? "", "base64").toString();
    if (!password.endsWith(`:${TOKEN}`)) return response.writeHead(401).end();
    const [path, query = ""] = request.url.split("?");
    const env = {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: dirname(dir),
      GIT_HTTP_EXPORT_ALL: "1",
      REMOTE_USER: "test",
      REQUEST_METHOD: request.method,
      PATH_INFO: path,
      QUERY_STRING: query,
      GIT_PROTOCOL: request.headers["git-protocol"] ?? "",
      CONTENT_TYPE: request.headers["content-type"] ?? "",
    };
    const child = spawn("git", ["-c", "receive.fsckObjects=true", "http-backend"], {
      env,
      stdio: ["pipe", "pipe", "ignore"],
    });
    request.pipe(child.stdin.on("error", () => {}));
    child.stdout.toArray().then((pieces) => {
      const output = Buffer.concat(pieces);
      const end = output.indexOf("\r\n\r\n");
      const lines = output.toString("latin1", 0, end).split("\r\n");
      const { Status = "200", ...headers } = Object.fromEntries(lines.map((line) => line.split(": ")));
      response.writeHead(Number.parseInt(Status, 10), headers).end(output.subarray(end + 4));
    });
  };
}

export async function ourHub(options = {}) {
  const dir = options.database ? undefined : (options.dir ?? tempPath("hub.git"));
  const server = await serve({ dir, token: TOKEN, ...options });
  onTestFinished(() => server.close());
  const [http, ws] = [server.url, server.url.replace("http", "ws")].map((url) => ({ url, token: TOKEN }));
  return { dir, server, http, ws, refs: refsIn(dir) };
}

export async function sql(text, ...values) {
  const client = new pg.Client(postgres.url.replace("@", `:${postgres.password}@`));
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

export function database() {
  const store = randomUUID();
  const url = `${postgres.url}?store=${store}`;
  const refs = async () =>
    Object.fromEntries(
      (await sql("SELECT * FROM mrdt_refs WHERE store = $1", store)).map((row) => [row.branch, row.tip]),
    );
  return {
    store,
    remote: { url, token: postgres.password },
    full: url.replace("@", `:${postgres.password}@`),
    refs,
  };
}

/** Each makes an empty hub: its `remote`, its `refs()`, and the `dir` or `unchecked` remote behind it. */
export const HUBS = {
  directory: async () => {
    const dir = bareRepository();
    return { dir, remote: { url: dir }, refs: refsIn(dir) };
  },
  "git http-backend": async () => {
    const dir = bareRepository();
    const port = await listen(createServer(gitBackend(dir)));
    return { dir, remote: { url: `http://127.0.0.1:${port}/hub.git`, token: TOKEN }, refs: refsIn(dir) };
  },
  HTTP: async () => ourHub().then((hub) => ({ ...hub, remote: hub.http })),
  WebSocket: async () => ourHub().then((hub) => ({ ...hub, remote: hub.ws })),
  PostgreSQL: async () => {
    const { remote, refs } = database();
    return { remote, unchecked: remote, refs };
  },
  "WebSocket over PostgreSQL": async () => {
    const { remote, full, refs } = database();
    return { remote: (await ourHub({ database: full })).ws, unchecked: remote, refs };
  },
};

/** Stores a commit on top of a replica's head whose generation is false. No branch points to it. */
export async function forge(store, replica) {
  const { repo } = store;
  const parent = repo.graph.get(replica.head);
  const { object } = makeCommit({
    ...parent,
    heads: undefined,
    parents: [parent.id],
    generation: 99,
    stamp: "1zzzzzzzzzz-AAAAAAAA",
  });
  await repo.git.objects.write([object]);
  return object.id;
}

/** Pushes with none of a replica's care. */
export async function rawPush(store, remote, update) {
  const link = await store.parseAddress(remote).open(store.repo);
  return (await link.push(update).finally(() => link.close())) === "moved";
}

/**
 * A TCP proxy on loopback in front of a remote. `log` has what passed, as ["up" | "down", bytes]. `filter` may
 * change a piece, or give `undefined` to swallow it. `cut` drops all connections.
 */
export async function proxy(remote) {
  const sockets = new Set();
  const self = {
    log: [],
    ports: [Number(new URL(remote.url).port)],
    filter: (_direction, data) => data,
    cut() {
      for (const socket of sockets) socket.destroy();
    },
    bytes: (direction) =>
      self.log.reduce((sum, [way, data]) => sum + (way === (direction ?? way) ? data.length : 0), 0),
  };
  let turn = 0;
  const server = createTcpServer({ noDelay: true }, (client) => {
    const hub = connect({ port: self.ports[turn++ % self.ports.length], host: "127.0.0.1", noDelay: true });
    for (const [direction, from, to] of [
      ["up", client, hub],
      ["down", hub, client],
    ]) {
      sockets.add(from);
      from.on("error", () => {});
      from.on("close", () => sockets.delete(from) && to.destroySoon());
      from.on("data", (data) => {
        const passed = self.filter(direction, data);
        if (passed && self.log.push([direction, passed])) to.write(passed);
      });
    }
  });
  onTestFinished(self.cut);
  const port = await listen(server);
  return Object.assign(self, { remote: { ...remote, url: remote.url.replace(/:\d+/, `:${port}`) } });
}
