import { LRUCache } from "lru-cache";
import { hasCode, MrdtError, unlessDamaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import type { ObjectStore } from "../git/odb/object-store.js";
import { receivePack } from "../git/pack/receive.js";
import { receiveParcel } from "../git/parcel/receive.js";
import { isBranchName } from "../git/refs/branch-name.js";
import { Repository } from "../repository/repository.js";
import { readHeader } from "../repository/schema/header.js";
import type { Site } from "../repository/site.js";
import { transfer } from "../repository/verify.js";
import type { Branches } from "../sync/transport.js";
import type { Call } from "./call.js";

/** A tip that failed its checks is not fetched again for this long. The fault may have been the link's. */
const RETRY_REFUSED_MS = 10 * 60 * 1000;

/** The local end of a remote: the one way in for what arrives, whatever brought it. */
export class Receiver {
  readonly #refused = new LRUCache<ObjectId, MrdtError>({ max: 1000, ttl: RETRY_REFUSED_MS });

  constructor(
    readonly site: Site,
    readonly call: Call,
    readonly maxBytes: number,
  ) {}

  get objects(): ObjectStore {
    return this.site.git.objects;
  }

  /** For sending, which only a site with commits does. */
  get repo(): Repository {
    return this.site.repo as Repository;
  }

  /** Of commits that another store names, those that are here. */
  known(ids: Iterable<ObjectId>): ObjectId[] {
    const isCommit = (id: ObjectId): boolean =>
      unlessDamaged(() => this.objects.has(id) && this.site.repo?.graph.get(id) !== undefined);
    return [...new Set(ids)].filter(isCommit);
  }

  /** As `sortOut`, but it passes over the tips that were refused before. */
  async sortOut(
    listed: Iterable<readonly [name: string, tip: ObjectId]>,
    work: (tips: ObjectId[]) => Promise<unknown>,
  ): Promise<Branches> {
    const { cacheFiles } = this.site.git;
    // A commit that is not mrdt's never will be, so that is remembered for good.
    const faultOf = (id: ObjectId): MrdtError | undefined =>
      this.#refused.get(id) ??
      (!this.objects.has(id) && cacheFiles.get(`foreign ${id}`) !== undefined
        ? new MrdtError("NOT_A_STORE", `Commit ${id} is Git's, but not from an mrdt store.`)
        : undefined);
    const all = Array.from(listed, ([name, id]) => ({ name, id, fault: faultOf(id) }));
    const branches = await sortOut(
      all.filter(({ fault }) => !fault).map(({ name, id }) => [name, id]),
      work,
    );
    for (const { name, id, fault } of all) {
      const found = branches.unreadable.get(name);
      if (fault) branches.unreadable.set(name, fault);
      if (found) this.#refused.set(id, found);
      if (found?.code === "NOT_A_STORE") cacheFiles.set(`foreign ${id}`, "");
    }
    return branches;
  }

  /** Whether this tip has just failed its checks. */
  hasRefused(id: ObjectId): boolean {
    return this.#refused.has(id);
  }

  unpack(pack: Buffer): Promise<ObjectSource> {
    return receivePack(pack, this.objects, this.maxBytes, this.call.ticker("unpacking"));
  }

  openParcel(parcel: Buffer): Promise<ObjectSource> {
    return receiveParcel(parcel, this.objects, this.maxBytes, this.call.ticker("unpacking"));
  }

  /** Checks and stores the history under `tips`. A site with no type yet takes that of the first to pass. */
  async admit(objects: ObjectSource, tips: readonly ObjectId[]): Promise<void> {
    const [first] = tips;
    if (first === undefined) return;
    const label = `the data from ${this.call.label}`;
    const repo =
      this.site.repo ?? new Repository(this.site, this.site.typeFrom(readHeader(objects, first, label)));
    await transfer({ objects, label }, repo, tips, this.call.ticker("checking"));
    // A tip that was here already has not been looked at, and may be any kind of object.
    for (const tip of tips) repo.graph.get(tip);
    if (repo !== this.site.repo) this.site.assign(repo.type);
  }
}

/** Whether an error is the fault of the data under some branch, so that others may still be fine. */
export function isBranchFault(error: unknown): error is MrdtError {
  return hasCode(error, "DAMAGED", "NEWER_FORMAT", "NOT_A_STORE", "TYPE_MISMATCH");
}

/** Does `work` for all branches at once or, if that fails, for each alone, to find the ones at fault. */
export async function sortOut(
  branches: Iterable<readonly [name: string, tip: ObjectId]>,
  work: (tips: ObjectId[]) => Promise<unknown>,
): Promise<Branches> {
  const tips = new Map([...branches].filter(([name]) => isBranchName(name)));
  const distinct = [...new Set(tips.values())];
  const faultOf = (ids: ObjectId[]): Promise<MrdtError | undefined> =>
    work(ids).then(
      () => undefined,
      (error: unknown) => (isBranchFault(error) ? error : Promise.reject(error)),
    );

  const unreadable = new Map<string, MrdtError>();
  const joint = await faultOf(distinct);
  for (const id of joint ? distinct : []) {
    const fault = distinct.length === 1 ? joint : await faultOf([id]);
    for (const [name, tip] of tips) if (fault && tip === id && tips.delete(name)) unreadable.set(name, fault);
  }
  return { tips, unreadable };
}
