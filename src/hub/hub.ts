import { setImmediate } from "node:timers/promises";
import { damaged, hasCode, MrdtError, messageOf, quote } from "../errors.js";
import type { ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import { checkBranchName } from "../git/refs/branch-name.js";
import { Call, RELAYED } from "../remote/call.js";
import { ZERO_ID } from "../remote/http/pkt-line.js";
import { packFor, parcelFor } from "../remote/pack-objects.js";
import { Receiver } from "../remote/receive.js";
import type { Removal } from "../repository/branch/remove.js";
import type { BranchList, Repository } from "../repository/repository.js";
import { INSTALMENT_BYTES, type Instalment, instalments } from "../sync/instalments.js";
import type { PushResult, RefUpdate } from "../sync/transport.js";
import {
  checkClaim,
  checkFastForward,
  checkFields,
  checkMerges,
  checkStamps,
  editsAmong,
  unpublished,
} from "./admission.js";
import { type Access, READ_ONLY } from "./auth.js";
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
  readonly access: Access;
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

/** The application's function may never answer. So the client hears nothing meanwhile, and its leaving ends the wait. */
async function authorize(
  { access, signal }: Caller,
  wish: Parameters<Access["authorize"]>[0],
): Promise<void> {
  let leave = (): void => {};
  const left = new Promise<never>((_, reject) => {
    leave = () => reject(new MrdtError("ABORTED", "The client has left."));
  });
  if (signal.aborted) leave();
  signal.addEventListener("abort", leave);
  await Promise.race([left, access.authorize(wish)]).finally(() =>
    signal.removeEventListener("abort", leave),
  );
}

export interface HubSettings {
  readonly maxBytes: number;
  /** With `withAppCode`, the repository's type has the application's merge functions. */
  readonly checksMerges: boolean | "withAppCode";
}

/** What a hub does, whichever protocol asks. It checks and passes on commits, and makes none. admission.ts has what it refuses. */
export class Hub {
  readonly #watchers = new Set<() => void>();
  #poll: NodeJS.Timeout | undefined;
  #announced = "";
  #nextListing: Promise<HubBranches> | undefined;
  #lost: HubBranches["lost"] = new Map();

  constructor(
    readonly repo: Repository,
    private readonly storage: HubStorage,
    private readonly settings: HubSettings,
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

  #call(caller: Caller): Call {
    let shownAt = performance.now();
    const onProgress = (): void => {
      if (performance.now() - shownAt < KEEP_ALIVE_MS) return;
      shownAt = performance.now();
      caller.keepAlive();
    };
    return new Call({ label: "the client", signal: caller.signal, onProgress, warn: this.repo.warn });
  }

  /** `haves` may name commits that the hub lacks. */
  pack(caller: Caller, tips: readonly ObjectId[], haves: Iterable<ObjectId>, thin = true): Promise<Buffer> {
    return packFor(
      this.repo,
      tips,
      this.repo.knownCommits(haves),
      this.#call(caller).ticker("packing"),
      thin,
    );
  }

  /** As `pack`, for a WebSocket. */
  parcel(caller: Caller, tips: readonly ObjectId[], haves: Iterable<ObjectId>): Promise<Buffer> {
    return parcelFor(this.repo, tips, this.repo.knownCommits(haves), this.#call(caller).ticker("packing"));
  }

  /** What a client with `haves` lacks of `tips`, cut into instalments of at most `bytes`. */
  instalments(
    caller: Caller,
    tips: readonly ObjectId[],
    haves: Iterable<ObjectId>,
    bytes: number,
  ): AsyncGenerator<Instalment> {
    const limit = Math.min(bytes, INSTALMENT_BYTES);
    return instalments(
      this.repo,
      tips,
      this.repo.knownCommits(haves),
      limit,
      this.#call(caller).ticker("packing"),
    );
  }

  /** What was sent is opened only for a writer, and stored only if the push is taken. */
  async push(
    caller: Caller,
    update: RefUpdate,
    open: (receiver: Receiver) => Promise<ObjectSource>,
  ): Promise<PushResult> {
    const { branch, expected, next } = update;
    const { tips, unreadable, lost } = await this.#branchesFor(caller, branch);
    const fault = unreadable.get(branch);
    if (fault && !lost.has(branch)) throw fault;
    if (tips.get(branch) !== expected) return "raced";

    // A branch whose commit was lost is mended by a push that brings it back.
    const current = expected ?? lost.get(branch);
    const receiver = new Receiver(this.repo, this.#call(caller), this.settings.maxBytes);
    const tick = receiver.call.ticker("checking");
    let isNewSchema = false;
    await receiver.verify(await open(receiver), [next], async (pushed) => {
      if (fault && !pushed.objects.has(current as ObjectId)) throw fault;
      if (current !== undefined) checkFastForward(pushed, update, current);
      checkClaim(pushed, update);
      const published = this.repo.knownCommits([expected ?? [], ...tips.values()].flat());
      const commits = unpublished(pushed, next, published);
      await authorize(caller, { branch, from: expected, to: next, edits: editsAmong(pushed, commits) });
      isNewSchema = checkFields(pushed, next, published);
      await checkStamps(pushed, commits, published, tick);
      const { checksMerges } = this.settings;
      if (checksMerges) await checkMerges(pushed, commits, checksMerges === "withAppCode", tick);
    });

    // Another new schema may have been pushed meanwhile, also to another hub over the same storage.
    const check = (now: readonly ObjectId[]): unknown =>
      checkFields(this.repo, next, this.repo.knownCommits(now));
    const result = await patiently(
      caller,
      this.storage.move({ ...update, expected: current, check: isNewSchema ? check : undefined }),
    );
    if (result === "moved") this.#announce();
    return result;
  }

  async remove(caller: Caller, { branch, force }: Removal): Promise<void> {
    const { tips } = await this.#branchesFor(caller, branch);
    const wish = { branch, from: tips.get(branch), to: ZERO_ID, edits: [], removal: { force } };
    await authorize(caller, wish);
    await patiently(caller, this.storage.remove({ branch, force }));
    this.#announce();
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
    return `${(error as MrdtError).code}: ${messageOf(error).replaceAll(this.repo.label, "the hub").replaceAll(this.repo.git.path, "")}`;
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

  /** The start of every change to a branch. */
  #branchesFor(caller: Caller, branch: string): Promise<HubBranches> {
    checkBranchName(branch);
    if (!caller.access.canWrite) throw new MrdtError("FORBIDDEN", READ_ONLY);
    return this.branches(caller);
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
