import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { cloneStore } from "mrdt";
import { expect, onTestFinished, test } from "vitest";
import { checkHistory } from "../../src/testing/consistency/index.js";
import { database, eventually, postgres, proxy } from "../remote/hubs.js";
import { fsck, plain, ROOT, range, seeded, tempPath } from "../support/index.js";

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

/** What one editor read and wrote in all its lives. A write that it did not live to confirm is uncertain. */
function recorded(journal) {
  const lines = readFileSync(journal, "utf8").split("\n").slice(0, -1);
  const entries = lines.map((line) => JSON.parse(line));
  return entries.flatMap((entry, i) => {
    if (entry.kind === "write") return { ...entry, uncertain: entries[i + 1] !== "confirmed" };
    return entry === "confirmed" ? [] : entry;
  });
}

/** The history is causal, and has enough in it that one false read would show. */
function expectCausal(history) {
  // A sync adds to the replica that answers all reads, so the levels are linked. It orders no concurrent writes.
  const promising = (level) => ({ consistency: level, strong: level, writeThrough: true, readBack: true });
  const check = (operations) => checkHistory(operations, promising("causal"));
  expect(check(history).message).toBeUndefined();

  for (const name of NAMES) {
    const own = history.filter(({ session }) => session === name);
    expect(own.filter(({ kind }) => kind === "write").length).toBeGreaterThanOrEqual(EDITS);
    expect(own.some(({ strong }) => strong)).toBe(true);
  }

  // An editor that has seen another's later writes goes back to its first. Editor d is never killed.
  const first = history.find(({ session, kind }) => session === "d" && kind === "write");
  const relapse = { session: "a", kind: "read", key: first.key, value: first.value };
  expect(check([...history, relapse]).pattern).toBe("bad-read");

  // A newcomer sees a write, but not the one of a third party's that its writer had read. Only causality forbids it.
  const isNews = ({ session, key, value }) => NAMES.includes(key) && key !== session && value !== null;
  const [cause, effect] = NAMES.map((name) => {
    const own = history.filter(({ session }) => session === name);
    const last = own.findLastIndex(({ kind, uncertain }) => kind === "write" && !uncertain);
    return [own.slice(0, last).find(isNews), own[last]];
  }).find(([cause]) => cause);
  const acausal = [
    ...history,
    { session: "newcomer", kind: "read", key: effect.key, value: effect.value },
    { session: "newcomer", kind: "read", key: cause.key, value: null },
  ];
  expect(check(acausal).pattern).toBe("bad-initial-read");
  const sessionGuarantees = promising(["read-your-writes", "monotonic-reads", "monotonic-writes"]);
  expect(checkHistory(acausal, sessionGuarantees).message).toBeUndefined();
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
  const journal = tempPath("journal");
  const editors = await Promise.all(
    NAMES.map((name, i) => {
      const url = i < 6 ? wire.remote.url.replace("http", "ws") : wire.remote.url;
      return restartable("test/hub/editor.mjs", dirs[i], name, url, EDITS, `${journal}-${name}`);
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
  expectCausal(NAMES.flatMap((name) => recorded(`${journal}-${name}`)));
}

test("eight processes converge through a hub, and read causally, while links are cut and processes are killed", {
  tags: "soak",
}, async () => {
  const dir = tempPath();
  await storm([["-C", dir]]);
  fsck(dir);
});

test.skipIf(!postgres)(
  "the same holds with two hubs over one PostgreSQL database",
  { tags: "soak" },
  async () => {
    const args = ["--database", database().full];
    await storm([args, args]);
  },
);
