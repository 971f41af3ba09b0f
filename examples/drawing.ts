import { writeFileSync } from "node:fs";
import { canvas, openStore } from "mrdt";

// Three people draw on one canvas while apart. Where their strokes meet, the colours mix as light does.
const Picture = canvas({ width: 320, height: 240, mix: "additive", background: "#000000" });
const [RED, GREEN, BLUE] = ["#ff0000", "#00ff00", "#0000ff"];
const file = process.argv[2] ?? "drawing.png";

const store = await openStore({ type: Picture });
const alice = await store.replica("alice");
const bob = await alice.fork("bob");
const cheryl = await bob.fork("cheryl");

await alice.update((c) => c.circle(160, 88, 56, RED, { fill: true }).line(8, 8, 311, 8, RED));
await bob.update((c) => c.circle(128, 144, 56, GREEN, { fill: true }).line(8, 8, 8, 231, GREEN));
await cheryl.update((c) => c.circle(192, 144, 56, BLUE, { fill: true }).line(311, 8, 311, 231, BLUE));
await alice.sync(bob, cheryl);

// Alice has seen the others' strokes now, so hers cover them and do not mix.
await alice.update((c) => c.line(8, 231, 311, 231, RED).rectangle(140, 105, 41, 41, "#000000"));
await alice.sync(bob, cheryl);

const picture = cheryl.value;
console.log(`Alice and Bob: ${picture.get(8, 8)}`);
console.log(`All three: ${picture.get(160, 125)}`);
console.log(`Alice over Bob: ${picture.get(8, 231)}`);
writeFileSync(file, picture.toPNG());
console.log(`Wrote ${file}`);
await store.close();
