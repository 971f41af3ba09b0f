import fs from "node:fs";
import { basename, join } from "node:path";

/** Writes or appends, and waits for the disk. */
export function writeDurably(file: string, data: Uint8Array, flag: "w" | "a"): void {
  fs.writeFileSync(file, data, { flag, flush: true });
}

export function flushDirectory(dir: string): void {
  const descriptor = fs.openSync(dir, "r");
  fs.fsyncSync(descriptor);
  fs.closeSync(descriptor);
}

/** Leaves nothing for a timed flush to write. Git's packs never change, so they are linked. */
export function copy(from: string, to: string): void {
  fs.mkdirSync(to);
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory()) copy(source, target);
    else if (basename(from) === "pack") fs.linkSync(source, target);
    else writeDurably(target, fs.readFileSync(source), "w");
  }
  flushDirectory(to);
}

/** The bytes of all files under `dir`. */
export function sizeOf(dir: string): number {
  return fs
    .readdirSync(dir, { recursive: true, encoding: "utf8" })
    .map((path) => fs.statSync(join(dir, path)))
    .reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}
