import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { counter } from "mrdt";
import { expect, test } from "vitest";
import { Config, editConfig } from "../../src/git/config.js";
import { Disk } from "../../src/git/fs/disk.js";
import { jsonStore } from "../cli/terminal.js";
import { bareRepository, increment, replicaOf } from "../remote/hubs.js";
import { codeOf, git, range, tempPath } from "../support/index.js";

/** By Git's own count of its flushes, which it keeps since version 2.39. */
function flushesOfPackRefs(dir) {
  const trace = tempPath("trace");
  const env = { ...process.env, GIT_CONFIG_GLOBAL: "/dev/null", GIT_TRACE2_EVENT: trace };
  spawnSync("git", ["-C", dir, "pack-refs", "--all"], { env });
  return /hardware-flush/.test(fs.readFileSync(trace, "utf8"));
}

test("case 35: Git flushes packed-refs in a new store, and in an old one once it is written to", async () => {
  const [made, old] = [tempPath(), bareRepository()];
  const a = await replicaOf(counter(), "a", { dir: made });
  expect([flushesOfPackRefs(made), flushesOfPackRefs(old)]).toEqual([true, false]);
  await a.sync(old);
  expect(flushesOfPackRefs(old)).toBe(true);
});

test("case 35: a user's core.fsync stays, and a locked config holds up no write", async () => {
  const [chosen, locked] = [bareRepository(), bareRepository()];
  git(chosen, "config", "core.fsync", "none");
  fs.writeFileSync(join(locked, "config.lock"), "");
  await replicaOf(counter(), "a", { dir: chosen });
  const a = await replicaOf(counter(), "a", { dir: locked });
  expect(git(chosen, "config", "--get-all", "core.fsync")).toBe("none");
  expect(git(locked, "config", "--local", "--list")).not.toContain("fsync");
  fs.rmSync(join(locked, "config.lock"));
  await a.update(increment);
  expect(git(locked, "config", "core.fsync")).toBe("all");
});

test("case 47: remotes are added and removed under config.lock", async () => {
  const { dir, text } = await jsonStore();
  const [config, lock] = [join(dir, "config"), join(dir, "config.lock")];
  const before = fs.readFileSync(config, "utf8");
  fs.chmodSync(config, 0o600);
  fs.writeFileSync(lock, `${before}# Git's\n`, { mode: 0o600 });
  expect(await codeOf(() => editConfig(new Disk(fs), dir, () => "", 0))).toBe("LOCKED");
  const adding = Promise.all(range(3).map((i) => text("remote", "add", `r${i}`, `/a #${i};b`)));
  await setTimeout(100);
  expect(fs.readFileSync(config, "utf8")).toBe(before);
  fs.renameSync(lock, config);
  await adding;
  expect(range(3).map((i) => git(dir, "remote", "get-url", `r${i}`))).toEqual(
    range(3).map((i) => `/a #${i};b`),
  );
  for (const i of range(3)) await text("remote", "remove", `r${i}`);
  expect(fs.readFileSync(config, "utf8")).toBe(`${before}# Git's\n`);
  expect([fs.statSync(config).mode & 0o777, fs.existsSync(lock)]).toEqual([0o600, false]);
});

test("a config is read as Git reads it", () => {
  const file = tempPath("config");
  const text = [
    "# [core] bare = false",
    "[Core] Bare",
    "; [x]",
    '\tsharedRepository = "0640" # not this',
    '[remote "A.b \\"c\\""]',
    '\turl = one\r\n\turl = " a;b"\\\n[c]\\t\\\\ d  ',
    "[old.style]",
    "empty =",
  ].join("\n");
  fs.writeFileSync(file, text);
  const listed = git("/", "config", "--file", file, "--list", "-z").split("\0").slice(0, -1);
  const expected = listed.map((entry) => entry.split("\n")).map(([key, value = "true"]) => [key, value]);
  expect(new Config(text).settings).toEqual(new Map(expected));
});
