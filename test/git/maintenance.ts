import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished } from "vitest";
import { git, tempPath } from "../support/index.js";

export const packFiles = (dir: string, ending: string) =>
  fs.readdirSync(join(dir, "objects/pack")).filter((name) => name.endsWith(ending));

export const storedIds = (dir: string) =>
  git(dir, "cat-file", "--batch-all-objects", "--batch-check=%(objectname)").split("\n");

export const reachableIds = (dir: string) =>
  git(dir, "rev-list", "--all", "--reflog", "--objects", "--no-object-names").split("\n").sort();

/** Makes files look `days` old. */
export function backdate(files: string[], days: number) {
  const time = new Date(Date.now() - days * 86_400_000);
  for (const file of files) fs.utimesSync(file, time, time);
}

/** Starts `git repack -ad`, and stops it once it has made its new pack. The returned function lets it remove the old. */
export async function pausedRepack(dir: string) {
  const bin = dirname(tempPath());
  const real = join(execFileSync("git", ["--exec-path"], { encoding: "utf8" }).trim(), "git");
  const script = `#!/bin/sh\n"${real}" "$@" || exit\necho packed >&3\nread go <&3\nexit 0\n`;
  fs.writeFileSync(join(bin, "git"), script, { mode: 0o755 });
  const child = spawn(real, ["-C", dir, `--exec-path=${bin}`, "repack", "-adq"], {
    stdio: ["ignore", "ignore", "ignore", "pipe"],
  });
  const channel = child.stdio[3];
  onTestFinished(() => void channel.destroy());
  const exited = once(child, "exit");
  await once(channel, "data");
  return async () => {
    channel.write("go\n");
    expect(await exited).toEqual([0, null]);
  };
}

/** Runs Git's commands in turn until the returned function is called, which gives how many succeeded. */
export function loopGit(dir: string, commands: string[]) {
  let [isRunning, successes] = [true, 0];
  const done = (async () => {
    for (let i = 0; isRunning; i++) {
      // Git may give up when a pack goes or a ref is locked.
      await promisify(execFile)("git", ["-C", dir, ...commands[i % commands.length].split(" ")]).then(
        () => successes++,
        () => {},
      );
    }
  })();
  const stop = async () => {
    isRunning = false;
    await done;
    return successes;
  };
  onTestFinished(async () => void (await stop()));
  return stop;
}
