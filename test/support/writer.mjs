// Usage: writer.mjs DIR COUNT [deferred]. Makes COUNT increments, and prints the total after each has resolved.
import { writeSync } from "node:fs";
import { counter, map, openStore, record } from "mrdt";

const [dir, count, mode] = process.argv.slice(2);
const type = record({ total: counter(), steps: map(counter()) });
const store = await openStore({ type, dir, durable: mode !== "deferred" });
writeSync(1, "open\n");
const replica = await store.replica("shared");
for (let i = 0; i < Number(count); i++) {
  await replica.update(({ total, steps }) => ({
    total: total + 1,
    steps: steps.update(total % 200, (n) => n + 1),
  }));
  writeSync(1, `${replica.value.total}\n`);
}
await store.close();
