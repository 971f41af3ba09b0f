// Usage: editor.mjs DIR NAME URL EDITS JOURNAL. Edits under live sync until it has made EDITS in all its lives, and
// stays. It appends its reads and writes of registers to JOURNAL, and "confirmed" when a write has resolved.
import { appendFileSync, writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { counter, map, openStore, record, register, text } from "mrdt";

const [dir, name, url, edits, journal] = process.argv.slice(2);
const type = record({ total: counter(), by: map(counter()), notes: text(), cells: map(register(null)) });
const store = await openStore({ type, dir });
const replica = await store.replica(name);
const made = () => replica.value.by.get(name) ?? 0;
const note = (entry) => appendFileSync(journal, `${JSON.stringify(entry)}\n`);

/** Each editor has a register under its name, and all contend for x. */
const KEYS = [..."abcdefghx"];
/** A session does one thing at a time, so nothing is recorded while a write is under way. */
let isWriting = false;

function readAll(strong = false) {
  const { cells } = replica.value;
  note(KEYS.map((key) => ({ session: name, kind: "read", key, value: cells.get(key) ?? null, strong })));
}

function report() {
  if (!isWriting) readAll();
  writeSync(1, `${replica.value.total} ${replica.digest}\n`);
}

/** Gives false if the hub could not be reached. */
async function readStrongly() {
  try {
    await replica.sync(url);
  } catch (error) {
    if (error.code === "UNREACHABLE") return false;
    throw error;
  }
  readAll(true);
  return true;
}

async function edit() {
  const [key, value] = [made() % 3 === 0 ? name : "x", `${name}${made()}-${process.pid}`];
  isWriting = true;
  note({ session: name, kind: "write", key, value });
  await replica.update(({ total, by, notes, cells }) => ({
    total: total + 1,
    by: by.update(name, (n) => n + 1),
    notes: notes.insert((total * 7) % (notes.length + 1), name),
    cells: cells.set(key, value),
  }));
  note("confirmed");
  isWriting = false;
  readAll();
}

replica.subscribe(report);
report();
await replica.connect(url);
while (made() < Number(edits)) {
  // Only the last edit waits for the hub, so that every run has strong reads, and writes that follow others'.
  if (made() === Number(edits) - 1) while (!(await readStrongly())) await setTimeout(100);
  await edit();
  await setTimeout(200);
}
