import nodeFs from "node:fs";
import { describedType } from "../../mergeables/described.js";
import { checkOptions, invalidArgument, MrdtError, quote, warnTo } from "../errors.js";
import { Disk, type FileSystem } from "../git/fs/disk.js";
import { checkBranchName } from "../git/refs/branch-name.js";
import { parseAddress } from "../remote/address.js";
import { inMemory, onDisk } from "../repository/location.js";
import type { Repository } from "../repository/repository.js";
import { readHeader } from "../repository/schema/header.js";
import { type Place, Site } from "../repository/site.js";
import { Workspace } from "../repository/workspace.js";
import { fetchReadable, type RemoteOptions, skippedWarning } from "../sync/transport.js";
import { checkType, type Mergeable } from "../type/contract.js";
import { Store } from "./store.js";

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

export interface CloneOptions<V> extends StoreOptions<V> {
  /** The name of the new store's replica. */
  readonly replica: string;
}

const OPTIONS = ["type", "dir", "fs", "durable", "onWarning"];
/** How long an edit may wait for its flush when the store is not durable. */
const FLUSH_DELAY_MS = 200;

/** Creates or opens a store. */
export async function openStore<V = unknown>(options: StoreOptions<V>): Promise<Store<V>> {
  checkOptions(options, OPTIONS, "openStore()");
  const { type, dir } = options;
  if (dir === undefined) checkType(type, "The type of a store");
  const { place, workspaceOf } = await prepare(options);
  const site = await Site.open(place, type && { type });
  if (type) return new Store(workspaceOf(await site.expect(type)));
  const repo = await site.adopt();
  if (!repo)
    throw new MrdtError("NOT_A_STORE", `${site.label} is an empty Git repository. Sync a replica to it.`);
  return new Store(workspaceOf(repo));
}

/**
 * Makes a new store with one replica that has pulled from `remote`. Unlike `openStore` and `pull`, it can take
 * its type from the remote. If it fails, it can be called again on the same directory.
 */
export async function cloneStore<V = unknown>(
  remote: string | RemoteOptions,
  options: CloneOptions<V>,
): Promise<Store<V>> {
  checkOptions(options, [...OPTIONS, "replica"], "cloneStore()");
  checkBranchName(options.replica);
  const { disk, place, workspaceOf } = await prepare(options);
  const address = parseAddress(remote, disk);
  const site = await Site.open(place, {});
  if (site.git.refs.names().length > 0) {
    throw new MrdtError(
      "REPLICA_EXISTS",
      `${site.label} is a store already. Sync it, or clone into another directory.`,
    );
  }
  try {
    if (options.type) await site.expect(options.type);
    const link = await address.open(site);
    const { tips, unreadable } = await fetchReadable(link).finally(() => link.close());
    for (const [name, error] of unreadable) site.warn(skippedWarning(address.label, name, error));
    const types = Array.from(tips.values(), (id) => readHeader(site.git.objects, id, address.label));
    const repo = options.type ? site.repo : site.adoptAll(types);
    if (!repo) {
      throw new MrdtError(
        "NOT_A_STORE",
        `${quote(address.label)} is empty, so it has no type yet. Sync a replica to it.`,
      );
    }
    await site.git.writeMarker(repo.header.data);
    const workspace = workspaceOf(repo);
    await workspace.startBranch(options.replica, tips);
    return new Store(workspace);
  } catch (error) {
    await site.git.objects.close();
    throw error;
  }
}

interface Prepared {
  /** Where directory remotes are. */
  readonly disk: Disk;
  readonly place: Place;
  workspaceOf(repo: Repository): Workspace;
}

async function prepare(options: StoreOptions<unknown>): Promise<Prepared> {
  const { type, dir, fs = nodeFs, durable = true } = options;
  if (type !== undefined) checkType(type, "The type of a store");
  if (typeof fs?.openSync !== "function") throw invalidArgument("node:fs or memfs for fs", fs);
  if (typeof durable !== "boolean") throw invalidArgument("true or false for durable", durable);
  const warn = warnTo(options.onWarning);
  const disk = new Disk(fs);
  const isInMemory = dir === undefined && options.fs === undefined;
  const flushDelay = isInMemory ? Infinity : durable ? 0 : FLUSH_DELAY_MS;
  return {
    disk,
    place: { ...(isInMemory ? await inMemory() : onDisk(disk, dir)), warn, typeFrom: describedType },
    workspaceOf: (repo) => new Workspace(repo, flushDelay, (remote) => parseAddress(remote, disk)),
  };
}
