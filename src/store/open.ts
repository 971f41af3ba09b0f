import nodeFs from "node:fs";
import { checkOptions, invalidArgument, MrdtError, quote, type Warn, warnTo } from "../errors.js";
import { Disk, type FileSystem } from "../git/fs/disk.js";
import { checkBranchName } from "../git/refs/branch-name.js";
import { parseAddress } from "../remote/address.js";
import { DurableBranch } from "../repository/branch/durable.js";
import { OpenBranches } from "../repository/branch/open-branches.js";
import { inMemory, type Location, onDisk } from "../repository/location.js";
import { Repository } from "../repository/repository.js";
import { readHeader } from "../repository/schema/header.js";
import { Transaction } from "../repository/transaction.js";
import { fetchBranches, mergeFetched, skippedWarnings } from "../sync/pull.js";
import { RemoteSession, withSession } from "../sync/session.js";
import type { RemoteOptions } from "../sync/transport.js";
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
  const { location, warn, storeOf } = await prepare(options);
  const repo = await Repository.open(location, warn, type && { type });
  await (type ? repo.expectType(type) : repo.adoptTypes());
  if (repo.hasType) return storeOf(repo);
  throw new MrdtError("NOT_A_STORE", `${repo.label} is an empty Git repository. Sync a replica to it.`);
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
  const { disk, location, warn, storeOf } = await prepare(options);
  const address = parseAddress(remote, disk);
  const repo = await Repository.open(location, warn, {});
  if (repo.git.refs.names().length > 0) {
    throw new MrdtError(
      "REPLICA_EXISTS",
      `${repo.label} is a store already. Sync it, or clone into another directory.`,
    );
  }
  try {
    if (options.type) await repo.expectType(options.type);
    const session = new RemoteSession(repo, address);
    const { tips } = await withSession(session, fetchBranches);
    if (!options.type)
      await repo.adoptTypes(Array.from(tips.values(), (id) => readHeader(repo.objects, id, address.label)));
    if (!repo.hasType) {
      throw new MrdtError(
        "NOT_A_STORE",
        `${quote(address.label)} is empty, so it has no type yet. Sync a replica to it.`,
      );
    }
    await repo.git.writeMarker(repo.header.data);
    const tx = new Transaction(repo);
    const root = tx.addRoot();
    await tx.write();
    // The branch gets its ref by its first move, so a merge that fails leaves none.
    await mergeFetched(new DurableBranch(repo, options.replica, repo.version(root.id)), [session]);
    const [fault] = session.branches.unreadable.values();
    if (fault && session.branches.tips.size === 0) throw fault;
    for (const warning of skippedWarnings(session).values()) warn(warning);
    const store = storeOf(repo);
    await store.replica(options.replica);
    return store;
  } catch (error) {
    await repo.git.objects.close();
    throw error;
  }
}

interface Prepared<V> {
  /** Where directory remotes are. */
  readonly disk: Disk;
  readonly location: Location;
  readonly warn: Warn;
  storeOf(repo: Repository): Store<V>;
}

async function prepare<V>(options: StoreOptions<V>): Promise<Prepared<V>> {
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
    location: isInMemory ? await inMemory() : onDisk(disk, dir),
    warn,
    storeOf: (repo) => new Store(new OpenBranches(repo, flushDelay), disk),
  };
}
