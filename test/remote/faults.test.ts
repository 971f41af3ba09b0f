import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { cloneStore } from "mrdt";
import { expect, onTestFinished, test } from "vitest";
import { fsck, plain, ROOT, range, seeded, tempPath } from "../support/index.js";
import { database, eventually, postgres, proxy } from "./hubs.js";

const NAMES = [..."abcdefgh"];
const EDITS = 12;

/** A process that can be killed and started again. `line` is the last that it printed. */
function restartable(script, ...args) {
  const self = { stderr: "" };
  const start = async () => {
    self.child = spawn(process.execPath, [join(ROOT, script), ...args]);
    self.exited = once(self.child, "close");
    self.child.stderr.on("data", (data) => (self.stderr += data));
    self.child.stdout.on("data", (data) => (self.line = String(data).trim().split("\n").at(-1)));
    await Promise.race([once(self.child.stdout, "data"), self.exited]);
    return self;
  };
  const kill = () => self.child.kill("SIGKILL") && self.exited;
  onTestFinished(kill);
  self.restart = async () => {
    await kill();
    await start();
  };
  return start();
}

async function storm(hubArguments) {
  const random = seeded(1);
  const hubs = await Promise.all(
    hubArguments.map((args) => restartable("dist/cli/main.js", "serve", "--port=0", "--json", ...args)),
  );
  const urlOf = (hub) => JSON.parse(hub.line).url;
  const wire = await proxy({ url: urlOf(hubs[0]) });
  const route = () => (wire.ports = hubs.map((hub) => Number(new URL(urlOf(hub)).port)));
  route();
  let cuts = 0;
  wire.filter = (_, data) => {
    if (random(150) > 0) return data;
    cuts++;
    wire.cut();
  };

  const dirs = NAMES.map(() => tempPath());
  const editors = await Promise.all(
    NAMES.map((name, i) => {
      const url = i < 6 ? wire.remote.url.replace("http", "ws") : wire.remote.url;
      return restartable("test/remote/editor.mjs", dirs[i], name, url, EDITS);
    }),
  );
  for (const round of range(3)) {
    await setTimeout(200 + random(400));
    await Promise.all(
      [hubs[round % hubs.length], editors[round], editors[7 - round]].map(({ restart }) => restart()),
    );
    route();
  }
  await eventually(() => expect(cuts).toBeGreaterThan(0));
  wire.filter = (_, data) => data;

  const total = NAMES.length * EDITS;
  await eventually(() =>
    expect(editors.map(({ line }) => Number.parseInt(line, 10))).toEqual(NAMES.map(() => total)),
  );
  const clone = await cloneStore(urlOf(hubs.at(-1)), { replica: "clone" });
  const { value, digest } = await clone.replica("clone");
  await clone.close();
  expect(editors.map(({ line }) => line)).toEqual(NAMES.map(() => `${total} ${digest}`));
  expect(plain(value.by)).toEqual(Object.fromEntries(NAMES.map((name) => [name, EDITS])));
  expect([...value.notes].sort().join("")).toBe(NAMES.map((name) => name.repeat(EDITS)).join(""));
  expect([...hubs, ...editors].map(({ stderr }) => stderr).join("")).toBe("");
  fsck(dirs[0]);
}

test("eight processes converge through a hub while links are cut and processes are killed", async () => {
  const dir = tempPath();
  await storm([["-C", dir]]);
  fsck(dir);
});

test.skipIf(!postgres)("the same holds with two hubs over one PostgreSQL database", async () => {
  const args = ["--database", database().full];
  await storm([args, args]);
});
