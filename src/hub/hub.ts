import { setImmediate } from "node:timers/promises";
import { damaged, hasCode, MrdtError, messageOf, protocolError, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import { checkBranchName } from "../git/refs/branch-name.js";
import { descends } from "../history/ancestry.js";
import { Call, RELAYED } from "../remote/call.js";
import { packFor, parcelFor } from "../remote/pack-objects.js";
import { isBranchFault, Receiver } from "../remote/receive.js";
import type { BranchList, Repository } from "../repository/repository.js";
import type { Schema } from "../repository/schema/schemas.js";
import { isKeyHash, MAX_KEYS } from "../sync/claims.js";
import type { Claim, PushResult, RefUpdate } from "../sync/transport.js";
import type { HubStorage } from "./storage.js";

/** Other processes can move branches too, so watchers look this often even if nothing was announced. */
const POLL_MS = 1000;
/** While the hub works for a client, it shows that this often. */
const KEEP_ALIVE_MS = 250;

/** One client's request, from the hub's side. */
export interface Caller {
  /** Aborted when the client has gone. */
  readonly signal: AbortSignal;
  /** Tells the client that its answer is being worked on. */
  keepAlive(): void;
  /** Throws unless the client may make this update. */
  authorize(update: RefUpdate): Promise<void>;
}

interface HubBranches extends BranchList {
  /** The unreadable branches whose commit is missing, with its id. */
  readonly lost: ReadonlyMap<string, ObjectId>;
}

/** For a wait on the hub's storage, which has a timeout of its own. */
async function patiently<T>(caller: Caller | undefined, work: Promise<T>): Promise<T> {
  const timer = caller && setInterval(() => caller.keepAlive(), KEEP_ALIVE_MS);
  return work.finally(() => clearInterval(timer));
}

/** Keys become file names, and a key must lead to an edit that its push publishes. */
function checkClaim(repo: Repository, { branch, next }: RefUpdate, { edit, keys }: Claim): void {
  if (keys.length > MAX_KEYS || !keys.every(isKeyHash))
    throw protocolError("the keys of a push are malformed or too many");
  const { graph } = repo;
  const [commit] = repo.knownCommits([edit]).map((id) => graph.get(id));
  if (commit?.kind !== "edit" || commit.replica !== branch || !descends(graph, graph.get(next), commit))
    throw protocolError("keys are claimed for what is not an edit of the pushed branch");
}

/** What a hub does, whichever protocol asks. It checks and passes on commits, and never merges. */
export class Hub {
  readonly #watchers = new Set<() => void>();
  #poll: NodeJS.Timeout | undefined;
  #announced = "";
  #nextListing: Promise<HubBranches> | undefined;
  #lost: HubBranches["lost"] = new Map();

  constructor(
    readonly repo: Repository,
    private readonly storage: HubStorage,
    private readonly maxBytes: number,
  ) {
    storage.onChange = () => this.#announce();
  }

  /** Their commits are in the repository. Those who ask together, as all watchers do, share one listing. */
  branches(caller?: Caller): Promise<HubBranches> {
    this.#nextListing ??= setImmediate().then(() => {
      this.#nextListing = undefined;
      return this.#list();
    });
    return patiently(caller, this.#nextListing);
  }

  #receiver(caller: Caller): Receiver {
    let shownAt = performance.now();
    const onProgress = (): void => {
      if (performance.now() - shownAt < KEEP_ALIVE_MS) return;
      shownAt = performance.now();
      caller.keepAlive();
    };
    const { repo } = this;
    const call = new Call({ label: "the client", signal: caller.signal, onProgress, warn: repo.warn });
    return new Receiver(repo, call, this.maxBytes);
  }

  /** `haves` may name commits that the hub lacks. */
  pack(caller: Caller, tips: readonly ObjectId[], haves: Iterable<ObjectId>, thin = true): Promise<Buffer> {
    return packFor(
      this.repo,
      tips,
      this.repo.knownCommits(haves),
      this.#receiver(caller).call.ticker("packing"),
      thin,
    );
  }

  /** As `pack`, for a WebSocket. */
  parcel(caller: Caller, tips: readonly ObjectId[], haves: Iterable<ObjectId>): Promise<Buffer> {
    return parcelFor(
      this.repo,
      tips,
      this.repo.knownCommits(haves),
      this.#receiver(caller).call.ticker("packing"),
    );
  }

  /** What was sent is opened only for a push that may go ahead. */
  async push(
    caller: Caller,
    update: RefUpdate,
    unpack: (receiver: Receiver) => Promise<ObjectSource>,
  ): Promise<PushResult> {
    const { branch, expected, next, claim } = update;
    checkBranchName(branch);
    await caller.authorize(update);
    const { tips, unreadable, lost } = await this.branches(caller);
    const fault = unreadable.get(branch);
    if (fault && !lost.has(branch)) throw fault;
    if (tips.get(branch) !== expected) return "raced";

    const receiver = this.#receiver(caller);
    await receiver.verify(await unpack(receiver), [next]);
    const { graph, objects } = this.repo;
    // A branch whose commit was lost is mended by a push that brings it back.
    const current = expected ?? lost.get(branch);
    if (fault && !objects.has(current as ObjectId)) throw fault;
    if (current !== undefined && !descends(graph, graph.get(next), graph.get(current))) {
      throw new MrdtError("FORBIDDEN", `The branch ${quote(branch)} may only fast-forward.`);
    }
    this.#checkFields(update, tips.values());
    if (claim) checkClaim(this.repo, update, claim);
    const outcome = await patiently(caller, this.storage.move({ ...update, expected: current }));
    if (outcome === "moved") this.#announce();
    return outcome;
  }

  /** Calls `watcher` when a branch may have moved, until the returned function is called. */
  watch(watcher: () => void): () => void {
    this.#watchers.add(watcher);
    this.#poll ??= setInterval(() => this.#look(), POLL_MS);
    return () => {
      this.#watchers.delete(watcher);
      if (this.#watchers.size > 0) return;
      clearInterval(this.#poll);
      this.#poll = undefined;
    };
  }

  /** What a client is told of an error. The hub's own faults go to its log, and its paths stay here. */
  explain(error: unknown): string {
    const isRelayed = hasCode(error, ...RELAYED);
    if (!hasCode(error, "ABORTED") && (!isRelayed || hasCode(error, "IO", "DISK_FULL", "UNREACHABLE"))) {
      const code = error instanceof MrdtError ? error.code : "IO";
      this.repo.warn(new MrdtError(code, `A request failed. ${messageOf(error)}`, { cause: error }));
      return `${isRelayed ? code : "IO"}: The hub cannot use its storage. Its log tells why.`;
    }
    return `${(error as MrdtError).code}: ${messageOf(error).replaceAll(this.repo.git.path, "")}`;
  }

  async close(): Promise<void> {
    await this.storage.close();
    await this.repo.git.objects.close();
  }

  async #list(): Promise<HubBranches> {
    const { tips, unreadable } = await this.storage.branches();
    const { repo } = this;
    repo.git.objects.refresh();
    const lost = new Map([...tips].filter(([, id]) => !repo.git.objects.has(id)));
    for (const [name, id] of lost) {
      const fault = damaged(`the hub has lost commit ${id}, the tip of ${quote(name)}`);
      if (!this.#lost.has(name)) repo.warn(fault);
      tips.delete(name);
      unreadable.set(name, fault);
    }
    this.#lost = lost;
    // Another process may have made the first push.
    if (!repo.hasType && tips.size > 0) await repo.adoptTypes();
    return { tips, unreadable, lost };
  }

  /** Two programs that give one new field different types could never be merged, so the second is refused. */
  #checkFields({ expected, next }: RefUpdate, others: Iterable<ObjectId>): void {
    const { repo } = this;
    const { schema } = repo.version(next);
    if (expected !== undefined && repo.version(expected).schema.header.id === schema.header.id) return;
    for (const id of repo.knownCommits(others)) {
      let other: Schema;
      try {
        other = repo.version(id).schema;
      } catch (error) {
        if (isBranchFault(error)) continue;
        throw error;
      }
      repo.schemas.unite(other, schema);
    }
  }

  async #look(): Promise<void> {
    // Watchers meet a failure themselves, and tell their clients.
    const state = await this.branches().then(
      ({ tips }) => String([...tips]),
      () => undefined,
    );
    if (state !== this.#announced) this.#announce();
    this.#announced = state ?? "";
  }

  #announce(): void {
    for (const watcher of this.#watchers) watcher();
  }
}
