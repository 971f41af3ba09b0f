// Usage: client.mjs DIR NAME URL MODE SEED. An honest client, which edits until it is told to finish.
// MODE is "live", "deferred" (live, with `durable: false`) or "sync" (a sync after each edit).
import { setTimeout } from "node:timers/promises";
import { openStore } from "../../dist/src/index.js";
import { seeded } from "../support/seeded.mjs";
import { Doc } from "./doc.mjs";
import { report, reportError } from "./machine.mjs";

const [dir, name, url, mode, seed] = process.argv.slice(2);
const random = seeded(Number(seed));
let isFinishing = false;
process.on("message", ({ finish }) => (isFinishing ||= finish));

const store = await openStore({ type: Doc, dir, durable: mode !== "deferred", onWarning: reportError });
const replica = await store.replica(name);
if (mode !== "sync") await replica.connect(url, { onStatus: (_, error) => error && reportError(error) });
report({ ready: true });

async function edit(id) {
  const change = (doc) => ({
    ...doc,
    edits: doc.edits.update(id, (n) => n + 1),
    total: doc.total + 1,
    notes: doc.notes.insert((doc.total * 7919) % (doc.notes.length + 1), name[0]),
  });
  const withTicket = (doc) => ({
    ...change(doc),
    tickets: doc.tickets.update(doc.tickets.size, (n) => n + 1),
  });
  const isExclusive = random(8) === 0;
  try {
    await (isExclusive ? replica.exclusive(url, "tickets", withTicket) : replica.update(change));
  } catch (error) {
    if (error.code !== "UNCONFIRMED") report({ refused: id });
    throw error;
  }
  // An edit that waits in memory is promised nothing until the hub has it.
  if (mode === "deferred" && !isExclusive) await replica.flush(url);
  report({ acknowledged: id });
  if (mode === "sync") await replica.sync(url);
}

for (let count = 0; !isFinishing; count++) {
  await edit(`${name}-${seed}-${count}`).catch(reportError);
  await setTimeout(random(600));
}
// Live clients must catch up by themselves.
for (;;) {
  if (mode === "sync") await replica.sync(url).catch(reportError);
  if (replica.confirmed(url)) report({ digest: replica.digest });
  await setTimeout(200);
}
