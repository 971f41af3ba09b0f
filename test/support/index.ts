import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Mergeable, MrdtError, openStore, type Store, type StoreOptions } from "mrdt";
import { expect, onTestFinished } from "vitest";
import { Clock, swapClock } from "../../src/type/stamp.js";
import { seeded } from "./seeded.mjs";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const SHARED = join(ROOT, "..", "shared");
export const hasShared = existsSync(SHARED);

/** Options for a property test. RUNS multiplies the number of runs. */
export const runs = (count: number) => ({ numRuns: count * Number(process.env.RUNS ?? 1) });

/** A path in a directory that is removed after the test. */
export function tempPath(name = "store.git") {
  const dir = mkdtempSync(join(tmpdir(), "mrdt-test-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return join(dir, name);
}

/** A store that is closed after the test. */
export async function open<V>(type: Mergeable<V>, options: StoreOptions<V> = {}) {
  const store = await openStore({ type, ...options });
  onTestFinished(() => store.close());
  return store;
}

/** Two replicas that share what `start` makes. */
export async function pair<V>(
  type: Mergeable<V>,
  start = (value: V) => value,
  options: StoreOptions<V> = {},
) {
  const store = await open(type, options);
  const a = await store.replica("a");
  await a.update(start);
  return { store, a, b: await a.fork("b") };
}

/** The value after two concurrent edits, checked to be the same whichever side merges. */
export async function merged<V>(type: Mergeable<V>, ...[start, ours, theirs]: ((value: V) => V)[]) {
  const { a, b } = await pair(type, start);
  const [left, right] = [await a.update(ours), await b.update(theirs)];
  await a.pull(right);
  await b.pull(left);
  expect(a.digest).toBe(b.digest);
  return a.value;
}

const IDENTITY = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];

export function git(dir: string, ...args: string[]) {
  const env = { ...process.env, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
  const options = { env, encoding: "utf8", maxBuffer: 2 ** 30, stdio: "pipe" } as const;
  return execFileSync("git", ["-C", dir, ...IDENTITY, ...args], options).trimEnd();
}

/** Fails on any complaint, warnings included. */
export function fsck(dir: string) {
  const args = ["-C", dir, "fsck", "--strict", "--no-dangling", "--no-progress"];
  const { status, stdout, stderr } = spawnSync("git", args, { encoding: "utf8" });
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: "" });
}

/** Runs a script of the build. */
export function node(script: string, ...args: string[]) {
  return spawnSync(process.execPath, [join(ROOT, script), ...args], { encoding: "utf8", maxBuffer: 2 ** 30 });
}

export const cli = (...args: string[]) => node("dist/cli/main.js", ...args);

/** The objects that a store has read and written so far. */
export const counts = (store: Store<unknown>) => ({ ...store.repo.git.objects.counts });

/** The typed error that `work` throws or rejects with. */
export async function failure(work: () => unknown): Promise<MrdtError> {
  try {
    await work();
  } catch (error) {
    expect(error).toBeInstanceOf(MrdtError);
    return error as MrdtError;
  }
  throw new Error("It did not fail.");
}

export const codeOf = async (work: () => unknown) => (await failure(work)).code;

export { seeded };

/** Makes stamps and commit ids repeatable until the test ends. By default time stands still. */
export function useClock(seed: number, now = () => 1_800_000_000_000) {
  const random = seeded(seed);
  const previous = swapClock(
    new Clock({
      now,
      writerId: () =>
        random(2 ** 32)
          .toString(16)
          .padStart(8, "0"),
    }),
  );
  onTestFinished(() => void swapClock(previous));
}

export const range = (length: number) => Array.from({ length }, (_, i) => i);

/** A value as plain JSON. */
export const plain = (value: unknown) => JSON.parse(JSON.stringify(value));
