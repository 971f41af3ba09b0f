import { execFile } from "node:child_process";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { cloneStore } from "../../dist/src/index.js";
import { seeded } from "../support/seeded.mjs";
import { link, Node } from "./deployment.mjs";
import { Doc } from "./doc.mjs";
import { saboteur } from "./saboteur.mjs";

const CLIENTS = { ann: ["ws", "live"], bob: ["ws", "live"], cat: ["http", "sync"], dan: ["ws", "deferred"] };
const DAY = 86_400_000;
const SKEWS = [0, 0, 45_000, -45_000, DAY, -DAY, -1825 * DAY, 1825 * DAY];
const CLI = [process.execPath, fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url))];
const MAINTENANCE = [
  ["git", "repack", "-ad"],
  ["git", "gc"],
  ["git", "gc", "--prune=now"],
  ["git", "pack-refs", "--all"],
  [...CLI, "gc"],
];
/** What an honest party may meet. Any other error is a finding. */
const EXPECTED = ["UNREACHABLE", "TIMEOUT", "DISK_FULL", "UNCONFIRMED", "LOCKED"];
const SETTLING_MS = 120_000;

const run = (dir, [command, ...args]) =>
  new Promise((resolve) =>
    execFile(command, args, { cwd: dir }, (error, stdout, stderr) =>
      resolve({ isOk: !error, output: stdout + stderr }),
    ),
  );

/**
 * Runs a hub and its clients in `root` until there have been `faults` kills and cuts, and then lets them settle.
 * The seed decides the faults and the edits. How they interleave is up to the machine.
 */
export async function simulate({ root, seed, faults, onProgress = () => {} }) {
  const random = seeded(seed);
  const pick = (items) => items[random(items.length)];
  const counts = { kills: 0, cuts: 0, fullDisks: 0, clockChanges: 0, maintenance: 0, damagedCommits: 0 };
  const [findings, acknowledged, refused, digests] = [new Set(), new Set(), new Set(), new Map()];
  let hubUrl;
  const hear = (name) => (event) => {
    if (name === "hub" && event.ready) hubUrl = event.ready;
    if (event.acknowledged) acknowledged.add(event.acknowledged);
    if (event.refused) refused.add(event.refused);
    if (event.digest) digests.set(name, event.digest);
    if ("crash" in event) findings.add(`${name} crashed: ${event.crash}`);
    if (event.error && !EXPECTED.includes(event.error.code))
      findings.add(`${name}: ${event.error.code} ${event.error.message}`);
  };

  const dirs = ["hub", ...Object.keys(CLIENTS)].map((name) => join(root, `${name}.git`));
  const hub = new Node("hub.mjs", () => [dirs[0]], hear("hub"));
  const links = await Promise.all(Object.keys(CLIENTS).map(() => link(() => Number(new URL(hubUrl).port))));
  const clients = Object.entries(CLIENTS).map(([name, [scheme, mode]], i) => {
    const argsOf = () => [dirs[i + 1], name, `${scheme}://127.0.0.1:${links[i].port}`, mode, random(2 ** 31)];
    return new Node("client.mjs", argsOf, hear(name));
  });
  const nodes = [hub, ...clients];
  // The hub's port changes with each start, and from a new address the saboteur would fetch the whole history again.
  const steadyLink = await link(() => Number(new URL(hubUrl).port));
  const sabotage = await saboteur(random);
  /** Git may fail when it races with a writer. What counts is that it harms nothing. */
  const maintaining = new Map();

  const steps = {
    async kill() {
      const node = pick(nodes);
      await node.kill();
      counts.kills++;
      await node.start();
    },
    cut: () => pick(links).cutAfter(1 + random(600)),
    async fillDisk() {
      const node = pick(nodes);
      node.tell({ machine: { isFull: true } });
      counts.fullDisks++;
      await setTimeout(random(400));
      node.tell({ machine: { isFull: false } });
    },
    setClock() {
      pick(nodes).tell({ machine: { skew: pick(SKEWS) } });
      counts.clockChanges++;
    },
    maintain() {
      const [dir, command] = [pick(dirs), pick(MAINTENANCE)];
      if (maintaining.size > 0) return;
      maintaining.set(
        dir,
        run(dir, command).then(() => maintaining.delete(dir)),
      );
      counts.maintenance++;
    },
    async sabotage() {
      const { kind, result } = (await sabotage(`http://127.0.0.1:${steadyLink.port}`)) ?? {};
      if (result) counts.damagedCommits++;
      if (result === "taken") findings.add(`The hub took a damaged commit: ${kind}`);
    },
  };
  const deck = ["kill", "kill", "cut", "cut", "cut", "cut", "fillDisk", "setClock", "maintain", "sabotage"];

  try {
    await hub.start();
    await Promise.all(clients.map((client) => client.start()));
    // Each round has every kind of fault, in a new order.
    while (counts.kills + counts.cuts < faults && findings.size === 0) {
      for (const left = [...deck]; left.length > 0; await setTimeout(random(200)))
        await steps[left.splice(random(left.length), 1)[0]]();
      counts.cuts = links.reduce((sum, { cuts }) => sum + cuts, 0);
      onProgress({ ...counts, edits: acknowledged.size });
    }

    await Promise.all(maintaining.values());
    for (const each of links) each.cutAfter(Infinity);
    for (const client of clients) client.tell({ finish: true });
    const isSettled = () => digests.size === clients.length && new Set(digests.values()).size === 1;
    for (let waited = 0; !isSettled() && waited < SETTLING_MS && findings.size === 0; waited += 100)
      await setTimeout(100);
    if (!isSettled()) findings.add(`The clients did not agree: ${JSON.stringify([...digests])}`);

    const store = await cloneStore(hubUrl, {
      type: Doc,
      replica: "newcomer",
      onWarning: (error) => hear("newcomer")({ error }),
    });
    const { digest, value } = await store.replica("newcomer");
    if (digest !== digests.get("ann")) findings.add("A newcomer has another digest.");
    for (const finding of checkValue(value, acknowledged, refused)) findings.add(finding);
    await store.close();
  } finally {
    await Promise.all([...nodes.map((node) => node.kill()), ...maintaining.values()]);
    for (const each of [...links, steadyLink]) each.close();
  }

  await Promise.all(
    dirs.map(async (dir) => {
      for (const command of [
        ["git", "fsck", "--strict", "--no-dangling"],
        [...CLI, "fsck"],
      ]) {
        const { isOk, output } = await run(dir, command);
        if (!isOk) findings.add(`fsck of ${dir}: ${output}`);
      }
    }),
  );
  return { ...counts, edits: acknowledged.size, findings: [...findings] };
}

export function* checkValue({ edits, total, notes, tickets }, acknowledged, refused) {
  for (const id of acknowledged) if (!edits.has(id)) yield `The acknowledged edit ${id} is lost.`;
  for (const id of refused) if (edits.has(id)) yield `The edit ${id} failed, and is there.`;
  for (const [id, count] of edits) if (count !== 1) yield `The edit ${id} counts ${count} times.`;
  for (const [ticket, count] of tickets)
    if (count !== 1) yield `${count} exclusive updates won ticket ${ticket}.`;
  if (total !== edits.size || notes.length !== edits.size)
    yield `${edits.size} edits made a total of ${total}, and ${notes.length} characters.`;
}
