import { hasCode, MrdtError, messageOf, quote } from "../../errors.js";
import { checkBranchName } from "../../git/branch-name.js";
import type { ObjectId } from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import { descends } from "../../history/ancestry.js";
import type { Branches, Update } from "../../replica/remote.js";
import type { Site } from "../../replica/repository.js";
import type { Schema } from "../../replica/schemas.js";
import { Call, RELAYED } from "../call.js";
import { Inbox, isBranchFault } from "../inbox.js";
import { packFor } from "../outgoing.js";
import type { Backing } from "./backing.js";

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
  authorize(update: Update): Promise<void>;
}

/** What a hub does, whichever protocol asks. It checks and passes on commits, and never merges. */
export class Hub {
  readonly #watchers = new Set<() => void>();
  #poll: NodeJS.Timeout | undefined;
  #announced = "";

  constructor(
    readonly site: Site,
    private readonly backing: Backing,
    private readonly maxBytes: number,
  ) {
    backing.onChange = () => this.#announce();
  }

  /** Their commits are in the site. */
  async branches(): Promise<Branches> {
    const branches = await this.backing.branches();
    const { site } = this;
    site.git.objects.refresh();
    // Another process may have made the first push.
    if (!site.repo && branches.tips.size > 0) await site.adopt();
    return branches;
  }

  inbox(caller: Caller): Inbox {
    let shownAt = performance.now();
    const onProgress = (): void => {
      if (performance.now() - shownAt < KEEP_ALIVE_MS) return;
      shownAt = performance.now();
      caller.keepAlive();
    };
    const { site } = this;
    const call = new Call({ label: "the client", signals: [caller.signal], onProgress, warn: site.warn });
    return new Inbox(site, call, this.maxBytes);
  }

  /** `haves` may name commits that the hub lacks. */
  pack(caller: Caller, tips: readonly ObjectId[], haves: Iterable<ObjectId>, thin = true): Promise<Buffer> {
    const inbox = this.inbox(caller);
    return packFor(inbox.repo, tips, inbox.known(haves), inbox.call.ticker("packing"), thin);
  }

  /** False if the branch is not where it was expected. The pack is opened only for a push that may go ahead. */
  async push(
    caller: Caller,
    update: Update,
    unpack: (inbox: Inbox) => Promise<ObjectSource>,
  ): Promise<boolean> {
    const { branch, expected, next } = update;
    checkBranchName(branch);
    await caller.authorize(update);
    const { tips, unreadable } = await this.branches();
    const fault = unreadable.get(branch);
    if (fault) throw fault;
    if (tips.get(branch) !== expected) return false;

    const inbox = this.inbox(caller);
    await inbox.admit(await unpack(inbox), [next]);
    const { graph } = inbox.repo;
    if (expected !== undefined && !descends(graph, graph.get(next), graph.get(expected))) {
      throw new MrdtError("FORBIDDEN", `The branch ${quote(branch)} may only fast-forward.`);
    }
    this.#checkFields(inbox, update, tips.values());
    const moved = await this.backing.move(update);
    if (moved) this.#announce();
    return moved;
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
      this.site.warn(new MrdtError(code, `A request failed. ${messageOf(error)}`, { cause: error }));
      return `${isRelayed ? code : "IO"}: The hub cannot use its storage. Its log tells why.`;
    }
    return `${(error as MrdtError).code}: ${messageOf(error).replaceAll(this.site.git.path, "")}`;
  }

  async close(): Promise<void> {
    await this.backing.close();
    await this.site.git.objects.close();
  }

  /** Two programs that give one new field different types could never be merged, so the second is refused. */
  #checkFields(inbox: Inbox, { expected, next }: Update, others: Iterable<ObjectId>): void {
    const { repo } = inbox;
    const { schema } = repo.version(next);
    if (expected !== undefined && repo.version(expected).schema.header.id === schema.header.id) return;
    for (const id of inbox.known(others)) {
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
