import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./settings.js";

export const node = (...args: string[]): string => execFileSync(process.execPath, args, { encoding: "utf8" });

/** Runs the `mrdt` command, and gives its output. */
export const mrdt = (...args: string[]): string => node(join(ROOT, "dist/cli/main.js"), ...args);
