// Settings are in the environment, so that workers inherit them.
import { fileURLToPath } from "node:url";

export const ROOT: string = fileURLToPath(new URL(".", import.meta.resolve("mrdt/package.json")));

export const isSmoke = (): boolean => process.env.BENCH_SMOKE === "1";

/** Chooses between the real size of some work, and its size in a smoke run. */
export const sized = <T>(full: T, tiny: T): T => (isSmoke() ? tiny : full);
