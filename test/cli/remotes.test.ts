import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { counter } from "mrdt";
import { expect, onTestFinished, test, vi } from "vitest";
import { progressBar } from "../../cli/print/progress.js";
import { increment, replicaOf, TOKEN } from "../remote/hubs.js";
import { git, ROOT, tempPath } from "../support/index.js";
import { mrdt } from "./terminal.js";

const MAIN = join(ROOT, "dist/cli/main.js");
const run = (env, ...args) => mrdt(args, { env });

test("serve, clone, remote and sync work together, and keep the token out of the store", async () => {
  const [hub, dir, missing] = [tempPath(), tempPath(), tempPath()];
  const server = spawn(process.execPath, [MAIN, "serve", "-C", hub, "--port", "0"], {
    env: { MRDT_TOKEN: TOKEN },
  });
  onTestFinished(() => server.kill("SIGKILL"));
  const [url] = /ws:\S+/.exec((await once(server.stdout, "data"))[0]);
  const app = await replicaOf(counter(), "app");
  await app.update(increment);
  await app.sync({ url, token: TOKEN });

  expect(await run({}, "clone", url, dir)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("needs a token"),
  });
  expect(existsSync(dir)).toBe(false);
  expect(await run({}, "clone", url.replace("//", `//${TOKEN}@`), dir, "--replica", "laptop")).toMatchObject({
    status: 0,
  });
  expect(readFileSync(join(dir, "config"), "utf8")).not.toContain(TOKEN);
  for (const args of [
    [url.replace("//", `//me:${TOKEN}@`)],
    [url.replace("//", "//me@"), "--token", TOKEN],
  ]) {
    const copy = tempPath();
    expect((await run({}, "clone", ...args, copy)).status).toBe(0);
    expect(git(copy, "remote", "get-url", "origin")).toContain("//me@");
  }

  await (await replicaOf(counter(), "laptop", { dir })).update(increment);
  await app.update(increment);
  await app.sync({ url, token: TOKEN });
  expect((await run({}, "remote", "add", "usb", missing, "-C", dir)).status).toBe(0);
  expect(git(dir, "remote", "get-url", "usb")).toBe(missing);
  const { status, stdout } = await run({ MRDT_TOKEN_ORIGIN: TOKEN }, "sync", "-C", dir, "--json");
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    {
      replica: "laptop",
      head: git(hub, "rev-parse", "laptop"),
      failed: [{ remote: missing, code: "NOT_A_STORE" }],
    },
  ]);
  await app.pull({ url, token: TOKEN });
  expect(app.value).toBe(3);

  expect(JSON.parse((await run({}, "remote", "remove", "usb", "-C", dir, "--json")).stdout)).toEqual([
    { name: "origin", url: `${url}/` },
  ]);
  for (const [args, message] of [
    [["remote", "add", "x", "https://me:s3cret@host.invalid/"], /no place for a password/],
    [["sync", "origin", "ws://127.0.0.1:1", "--token", "s3cret"], /several hosts/],
    [["serve", "--schema", "schema.js"], /no --schema/],
    [["log", "HEAD", "https://me:s3cret@host.invalid/"], /Unknown/],
  ]) {
    const result = await run({}, ...args, "-C", dir);
    expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toContain("s3cret");
  }
  server.kill("SIGTERM");
  expect(await once(server, "close")).toEqual([0, null]);
});

test("the progress bar shows on a terminal, once a transfer is long", () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => vi.useRealTimers());
  const drawn = (isTTY) => {
    const written = [];
    const bar = progressBar({ isTTY, write: (text) => written.push(text) });
    for (const done of [1, 2]) {
      bar.update({ phase: "receiving", done: done * 2 ** 20, total: 4 * 2 ** 20 });
      vi.advanceTimersByTime(500);
    }
    bar.clear();
    return written;
  };
  expect(drawn(true)).toEqual([
    "\r\x1b[Kreceiving [############            ] 2.0 MiB of 4.0 MiB",
    "\r\x1b[K",
  ]);
  expect(drawn(false)).toEqual([]);
});
