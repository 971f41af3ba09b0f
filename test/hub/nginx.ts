import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { delimiter, dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { eventually } from "../remote/hubs.js";
import { tempPath } from "../support/index.js";

const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
export const NGINX =
  process.env.NGINX === "skip" ? undefined : folders.map((dir) => join(dir, "nginx")).find(existsSync);
if (!NGINX && process.env.NGINX === "require") throw new Error("nginx is not installed.");
if (!NGINX) console.warn("No nginx is at hand, so the tests that need it are skipped.");

/** Runs nginx on loopback until the test ends, with its defaults and this in its `server` block. Gives `host:port`. */
export async function nginx(server) {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));

  const file = tempPath("nginx.conf");
  const temps = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path ${name};`,
  );
  writeFileSync(
    file,
    `daemon off; master_process off; pid pid; error_log stderr emerg; events {}
    http { access_log off; ${temps.join(" ")} server { listen 127.0.0.1:${port}; ${server} } }`,
  );
  const child = spawn(NGINX, ["-p", dirname(file), "-c", file, "-e", "stderr"], {
    stdio: ["ignore", "ignore", "inherit"],
  });
  const exited = once(child, "exit");
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  await eventually(async () => {
    if (child.exitCode !== null) return;
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    socket.destroy();
  });
  if (child.exitCode !== null) throw new Error("nginx did not start.");
  return `127.0.0.1:${port}`;
}
