import { LRUCache } from "lru-cache";
import { MrdtError, unlessDamaged } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import { receivePack } from "../git/pack/receive.js";
import { receiveParcel } from "../git/parcel/receive.js";
import { commitsBeyond } from "../history/ancestry.js";
import { StoredGraph } from "../history/graph.js";
import type { Tip } from "../repository/merge.js";
import type { BranchList, Repository } from "../repository/repository.js";
import { type VerifyOptions, verifyAndCopy } from "../repository/verify.js";
import { isBranchFault, isolateFaults } from "../sync/faults.js";
import type { Call } from "./call.js";

/** A tip that failed its checks is not fetched again for this long. The fault may have been the connection's. */
const RETRY_REFUSED_MS = 10 * 60 * 1000;

/** The local end of a transport: the one way in for what arrives, whatever brought it. */
export class Receiver {
  readonly #refused = new LRUCache<ObjectId, MrdtError>({ max: 1000, ttl: RETRY_REFUSED_MS });

  constructor(
    readonly repo: Repository,
    readonly call: Call,
    readonly maxBytes: number,
  ) {}

  /**
   * Verifies and stores the history of the branches that a remote lists, and sets aside those at fault.
   * `download` gives the objects for some of their tips.
   */
  async receive(
    listed: Iterable<Tip>,
    download: (tips: ObjectId[]) => ObjectSource | Promise<ObjectSource>,
  ): Promise<BranchList> {
    const { cacheFiles, objects } = this.repo.git;
    // A commit that is not mrdt's never will be, so that is remembered for good.
    const faultOf = (id: ObjectId): MrdtError | undefined =>
      this.#refused.get(id) ??
      (!objects.has(id) && cacheFiles.get(`foreign ${id}`) !== undefined
        ? new MrdtError("NOT_A_STORE", `Commit ${id} is Git's, but not from an mrdt store.`)
        : undefined);
    const all = Array.from(listed, ([name, id]) => ({ name, id, fault: faultOf(id) }));
    const branches = await isolateFaults(
      all.filter(({ fault }) => !fault).map(({ name, id }) => [name, id]),
      async (tips) => this.verify(await download(tips), tips),
    );
    for (const { name, id, fault } of all) {
      const found = branches.unreadable.get(name);
      if (fault) branches.unreadable.set(name, fault);
      if (found) this.#refused.set(id, found);
      if (found?.code === "NOT_A_STORE") cacheFiles.set(`foreign ${id}`, "");
    }
    return branches;
  }

  /** Verifies and stores the history under `tips`, or throws. */
  verify(
    objects: ObjectSource,
    tips: readonly ObjectId[],
    approve?: VerifyOptions["approve"],
  ): Promise<void> {
    const from = { objects, label: `the data from ${this.call.label}` };
    return verifyAndCopy(from, this.repo, tips, { tick: this.call.ticker("checking"), approve });
  }

  /**
   * Stores every sound commit under `tips`, and reports no fault. It is for a sender that takes all of them for
   * received from now on, and may build another branch on them.
   */
  async salvage(objects: ObjectSource, tips: readonly ObjectId[]): Promise<void> {
    const passes = (ids: readonly ObjectId[]): Promise<boolean> =>
      this.verify(objects, ids).then(
        () => true,
        (error: unknown) => (isBranchFault(error) ? false : Promise.reject(error)),
      );
    if (await passes(tips)) return;
    const graph = new StoredGraph(objects);
    const isPassedOver = (id: ObjectId): boolean =>
      this.repo.objects.has(id) || !unlessDamaged(() => graph.get(id));
    for (const id of commitsBeyond(graph, tips, { has: isPassedOver }))
      if (graph.get(id).parents.every((parent) => this.repo.objects.has(parent))) await passes([id]);
  }

  /** Whether this tip has just failed its checks. */
  hasRefused(id: ObjectId): boolean {
    return this.#refused.has(id);
  }

  openPack(pack: Buffer): Promise<ObjectSource> {
    return receivePack(pack, this.repo.objects, this.maxBytes, this.call.ticker("unpacking"));
  }

  openParcel(parcel: Buffer): Promise<ObjectSource> {
    return receiveParcel(parcel, this.repo.objects, this.maxBytes, this.call.ticker("unpacking"));
  }
}
