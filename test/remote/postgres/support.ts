import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { inject, onTestFinished } from "vitest";
import { hashOf } from "../../../src/git/object.js";
import { Overlay } from "../../../src/git/object-source.js";
import { verifyAndCopy } from "../../../src/repository/verify.js";
import { range, seeded, tempPath } from "../../support/index.js";
import { freePort, SERVER_USER } from "../../support/postgres.js";
import { eventually, listen, postgres, sql } from "../hubs.js";

export const pgbouncer = inject("pgbouncer");
export const quiet = { onWarning() {} };
export const uniqueName = (prefix) => `${prefix}_${randomUUID().slice(0, 8)}`;

export const withParam = (remote, name, value) => ({
  ...remote,
  url: `${remote.url}&${new URLSearchParams({ [name]: value })}`,
});

/** Text that does not repeat. */
export function noise(length, seed = 1) {
  const random = seeded(seed);
  return Buffer.from(range(length / 2).map(() => random(256))).toString("hex");
}

/** A session of the superuser's, until the test ends. */
export async function session(database = "postgres") {
  const client = new pg.Client({
    port: new URL(postgres.url).port,
    host: "127.0.0.1",
    user: "mrdt",
    password: postgres.password,
    database,
  });
  await client.connect();
  onTestFinished(() => client.end());
  return async (text, ...values) => (await client.query(text, values)).rows;
}

/** A transport that has fetched, until the test ends. */
export async function transportOf(store, remote) {
  const transport = await store.parseAddress(remote).open(store.repo);
  onTestFinished(() => transport.close());
  await transport.fetch();
  return transport;
}

export async function remove(store, remote, branch, force = false) {
  const transport = await transportOf(store, remote);
  await transport.remove({ branch, force }).finally(() => transport.close());
}

/**
 * Fetches as version 0.1 does, through the branches' pushes alone, or throws. Each push must do with the rows up to
 * its own. Gives the tips.
 */
export async function fetchByPushes({ repo }, store) {
  const rows = await sql(
    `SELECT branch, p.push::int, p.tip, r.tip AS head, (
      SELECT coalesce(json_agg(json_build_array(kind, encode(data, 'hex'))), '[]') FROM mrdt_objects
      WHERE store = $1 AND push = p.push AND position >= 0) AS objects
    FROM mrdt_refs r JOIN mrdt_pushes p USING (store, branch) WHERE store = $1 AND p.push <= r.push ORDER BY p.push DESC`,
    store,
  );
  const complete = new Set();
  const missing = rows.filter(
    ({ branch, tip }) => !(repo.git.objects.has(tip) ? complete.add(branch) : complete).has(branch),
  );
  const held = new Map();
  for (const { tip, objects } of missing.reverse()) {
    for (const [kind, hex] of objects) {
      const content = { kind, data: Buffer.from(hex, "hex") };
      held.set(hashOf(content), { ...content, id: hashOf(content) });
    }
    await verifyAndCopy({ objects: new Overlay(held, repo.git.objects), label: "the pushes" }, repo, [tip]);
  }
  return Object.fromEntries(rows.map(({ branch, head }) => [branch, head]));
}

/** A link that carries so many bytes a second towards the server. It takes them at once, as buffers on the way do. */
export async function slowUplink(remote, rate) {
  const server = createServer({ noDelay: true }, (client) => {
    const hub = connect({ port: new URL(remote.url).port, host: "127.0.0.1", noDelay: true });
    let queue = Promise.resolve();
    client.on("data", (data) => {
      queue = queue.then(async () => {
        for (let at = 0; at < data.length && !hub.destroyed; at += rate / 50) {
          const piece = data.subarray(at, at + rate / 50);
          await sleep((1000 * piece.length) / rate);
          hub.write(piece);
        }
      });
    });
    hub.on("error", () => {}).pipe(client);
    client.on("error", () => {}).on("close", () => hub.destroy());
  });
  return { ...remote, url: remote.url.replace(/:\d+/, `:${await listen(server)}`) };
}

/** Starts pgbouncer in front of the tests' server until the test ends, and gives the remote by way of it. */
export async function pooled(remote, mode) {
  const [config, port] = [tempPath("pgbouncer.ini"), await freePort()];
  const cwd = dirname(config);
  chmodSync(cwd, 0o755);
  writeFileSync(`${cwd}/users`, `"mrdt" "${postgres.password}"\n`, { mode: 0o644 });
  const lines = [
    "[databases]",
    `postgres = host=127.0.0.1 port=${new URL(postgres.url).port}`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = scram-sha-256",
    "auth_file = users",
    `pool_mode = ${mode}`,
  ];
  writeFileSync(config, `${lines.join("\n")}\n`, { mode: 0o644 });
  const child = spawn(pgbouncer, [config], { cwd, stdio: "ignore", ...SERVER_USER });
  const exit = once(child, "exit");
  onTestFinished(async () => void (child.kill("SIGKILL") && (await exit)));
  await eventually(async () => {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect").finally(() => socket.destroy());
  });
  return { ...remote, url: remote.url.replace(/:\d+/, `:${port}`) };
}
