import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openStore } from "mrdt";
import type { Application } from "./application.js";
import { applications } from "./index.js";
import { seeded } from "./random.js";

// Prints the stored size of each initial database. Usage: sizes.js [SCALE] [NAME...]

/** The uncompressed bytes of the Git trees and blobs that hold a value, as stock Git counts them. */
function storedBytes(dir: string, tree: string): number {
  const git = (args: string[], input?: string): string =>
    execFileSync("git", ["-C", dir, ...args], { input, encoding: "utf8", maxBuffer: 2 ** 30 });
  const ids = git(["rev-list", "--objects", "--no-object-names", tree]);
  const sizes = git(["cat-file", "--batch-check=%(objectsize)"], ids).split("\n");
  return sizes.reduce((total, size) => total + Number(size), 0);
}

async function measure<V>(application: Application<V>, scale: number): Promise<number> {
  const dir = mkdtempSync(join(tmpdir(), "mrdt-sizes-"));
  try {
    const store = await openStore({ type: application.type, dir });
    const replica = await store.replica("main");
    await replica.update(() => application.populate(seeded(1), scale));
    const { digest } = replica;
    await store.close();
    return storedBytes(dir, digest);
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

const [scale = "1", ...names] = process.argv.slice(2);
if (!(Number(scale) > 0)) throw new RangeError(`The scale must be a positive number, but is "${scale}".`);
for (const application of applications) {
  if (names.length > 0 && !names.includes(application.name)) continue;
  console.log(`${application.name}: ${((await measure(application, Number(scale))) / 1e6).toFixed(2)} MB`);
}
