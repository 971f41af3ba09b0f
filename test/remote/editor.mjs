// Usage: editor.mjs DIR NAME URL EDITS. Edits under live sync until it has made EDITS in all its lives, and stays.
import { writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { counter, map, openStore, record, text } from "mrdt";

const [dir, name, url, edits] = process.argv.slice(2);
const store = await openStore({ type: record({ total: counter(), by: map(counter()), notes: text() }), dir });
const replica = await store.replica(name);
const report = () => writeSync(1, `${replica.value.total} ${replica.digest}\n`);
replica.subscribe(report);
report();
await replica.connect(url);
while ((replica.value.by.get(name) ?? 0) < Number(edits)) {
  await replica.update(({ total, by, notes }) => ({
    total: total + 1,
    by: by.update(name, (n) => n + 1),
    notes: notes.insert((total * 7) % (notes.length + 1), name),
  }));
  await setTimeout(200);
}
