// Usage: npm run simulate -- [--faults N] [--seed S]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { simulate } from "./simulate.mjs";

const { values } = parseArgs({
  options: { faults: { type: "string", default: "1000" }, seed: { type: "string", default: "1" } },
});
const [faults, seed] = [Number(values.faults), Number(values.seed)];
if (!(Number.isInteger(faults) && faults > 0 && Number.isInteger(seed))) {
  console.error("--faults and --seed take whole numbers.");
  process.exit(2);
}

const root = mkdtempSync(join(tmpdir(), "mrdt-simulation-"));
const onProgress = ({ kills, cuts, edits }) =>
  process.stderr.write(`${kills} kills, ${cuts} cuts, ${edits} edits${process.stderr.isTTY ? "\r" : "\n"}`);
const { findings, ...counts } = await simulate({ root, seed, faults, onProgress });
console.log(counts);
if (findings.length === 0) rmSync(root, { recursive: true });
console.log(
  findings.length === 0 ? "Nothing was found." : `${findings.join("\n")}\nThe stores are in ${root}.`,
);
process.exitCode = findings.length === 0 ? 0 : 1;
