import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

const PASSWORD = "pg-s3cret";

function findBinaries() {
  const debian = "/usr/lib/postgresql";
  const versions = existsSync(debian)
    ? readdirSync(debian).map((version) => join(debian, version, "bin"))
    : [];
  return [...versions, ...(process.env.PATH ?? "").split(delimiter)].find((dir) =>
    existsSync(join(dir, "initdb")),
  );
}

function findPgbouncer() {
  const path = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((dir) => join(dir, "pgbouncer"))
    .find(existsSync);
  if (path) return path;
  if (process.env.POSTGRES === "require") throw new Error("pgbouncer is not installed.");
  console.warn("pgbouncer is not at hand, so the tests that need it are skipped.");
}

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** PostgreSQL and pgbouncer refuse to run as root. */
export const SERVER_USER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

/** Vitest's global setup: starts a PostgreSQL server of the tests' own, if one is installed. */
export default async function setup({ provide }) {
  const bin = process.env.POSTGRES === "skip" ? undefined : findBinaries();
  if (!bin) {
    if (process.env.POSTGRES === "require") throw new Error("PostgreSQL is not installed.");
    console.warn("No PostgreSQL server (initdb) is at hand, so the tests that need one are skipped.");
    return;
  }
  provide("pgbouncer", findPgbouncer());
  const port = await freePort();

  const cwd = mkdtempSync(join(tmpdir(), "mrdt-postgres-"));
  if (SERVER_USER.uid) chmodSync(cwd, 0o777);
  writeFileSync(join(cwd, "password"), PASSWORD, { mode: 0o644 });
  const run = (name, ...args) =>
    execFileSync(join(bin, name), ["-D", "data", ...args], { cwd, stdio: "pipe", ...SERVER_USER });
  run(
    "initdb",
    "-U",
    "mrdt",
    "--pwfile=password",
    "-A",
    "scram-sha-256",
    "-E",
    "UTF8",
    "--locale=C",
    "--no-sync",
  );
  run("pg_ctl", "-l", "log", "-w", "-o", `-p ${port} -h 127.0.0.1 -k ''`, "start");
  provide("postgres", { url: `postgres://mrdt@127.0.0.1:${port}/postgres`, password: PASSWORD });
  return () => {
    run("pg_ctl", "-m", "immediate", "stop");
    rmSync(cwd, { recursive: true });
  };
}
