import nodeFs from "node:fs";
import { resolve } from "node:path";
import { describedType } from "../mergeables/described.js";
import { checkOptions, invalidArgument, type MrdtError, type Warn } from "./errors.js";
import { Disk, type FileSystem } from "./git/disk.js";
import { remoteOpener } from "./remote/open.js";
import { Repository } from "./replica/repository.js";
import { Store } from "./replica/store.js";
import { Workspace } from "./replica/workspace.js";
import { checkType, type Mergeable } from "./type/mergeable.js";

export interface StoreOptions<V> {
  /** Without it, the store must exist, and is read by the description that it holds. */
  readonly type?: Mergeable<V> | undefined;
  /** The bare Git repository. Without it, the store is in memory. */
  readonly dir?: string | undefined;
  /** Where `dir` and directory remotes are: `node:fs` by default, or memfs. */
  readonly fs?: FileSystem | undefined;
  /** With `false`, edits are flushed in the background and on close. A crash may lose the last moments. */
  readonly durable?: boolean | undefined;
  /** Hears of problems that fail no call. By default they go to `process.emitWarning`. */
  readonly onWarning?: ((warning: MrdtError) => void) | undefined;
}

/** How long an edit may wait for its flush when the store is not durable. */
const FLUSH_DELAY_MS = 200;

/** Creates or opens a store. */
export async function openStore<V = unknown>(options: StoreOptions<V>): Promise<Store<V>> {
  checkOptions(options, ["type", "dir", "fs", "durable", "onWarning"], "openStore()");
  const { type, dir, fs = nodeFs, durable = true, onWarning = emitWarning } = options;
  if (type !== undefined || dir === undefined) checkType(type, "The type of a store");
  if (dir === undefined ? options.fs !== undefined : typeof dir !== "string" || !/^[^\0]+$/.test(dir)) {
    throw invalidArgument("a path for dir", dir);
  }
  if (typeof fs?.openSync !== "function") throw invalidArgument("node:fs or memfs for fs", fs);
  if (typeof durable !== "boolean") throw invalidArgument("true or false for durable", durable);
  if (typeof onWarning !== "function") throw invalidArgument("a function for onWarning", onWarning);

  const disk = new Disk(fs);
  const place = dir === undefined ? await inMemory() : { disk, dir: resolve(dir) };
  const warn: Warn = (warning) => {
    try {
      onWarning(warning);
    } catch {
      emitWarning(warning);
    }
  };
  const repo = await Repository.open({
    ...place,
    type: type ?? describedType,
    create: type !== undefined,
    warn,
  });
  const flushDelay = dir === undefined ? Infinity : durable ? 0 : FLUSH_DELAY_MS;
  return new Store(new Workspace(repo, flushDelay, remoteOpener(disk)));
}

async function inMemory(): Promise<{ disk: Disk; dir: string; label: string }> {
  const { createFsFromVolume, Volume } = await import("memfs");
  return {
    disk: new Disk(createFsFromVolume(new Volume())),
    dir: "/store.git",
    label: "The store in memory",
  };
}

function emitWarning(warning: MrdtError): void {
  process.emitWarning(warning);
}
