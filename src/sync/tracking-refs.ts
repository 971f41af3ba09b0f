import { isObjectId, type ObjectId } from "../git/object.js";
import { parentOf } from "../history/graph.js";
import type { Repository } from "../repository/repository.js";
import { perRemote } from "./per-remote.js";

/** How many recent commits of each branch are named to a remote of which nothing is known. */
const RECENT = 8;

/** One connection to the remote. Its own answers come in order, and none is older than it is. */
export interface Observer {
  readonly since: number;
}

interface Sighting {
  readonly id: ObjectId;
  /** None if it is from the cache file. */
  readonly by?: Observer;
  readonly at: number;
}

/**
 * Where a remote's branches were last seen: the one record of that, shared by all calls of a store. It is kept in a
 * cache file, since a lost, torn or stale record only costs a round trip, or objects sent twice.
 */
export class TrackingRefs {
  #refs: Map<string, Sighting> | undefined;
  #saved: string | undefined;
  /** Only a transport that asks for the tips gains by the file. */
  #isAsked = false;

  private constructor(
    private readonly repo: Repository,
    private readonly key: string,
  ) {
    this.#saved = repo.git.cacheFiles.get(key);
    const lines = this.#saved?.split("\n").slice(0, -1);
    this.#refs = lines && new Map(lines.map((line) => [line.slice(41), { id: line.slice(0, 40), at: 0 }]));
  }

  static readonly of = perRemote((repo: Repository, id) => new TrackingRefs(repo, `remote ${id}`));

  /** Those whose commits are still here, or `undefined` if the remote was never seen. */
  tips(): Map<string, ObjectId> | undefined {
    this.#isAsked = true;
    const isHere = (id: ObjectId): boolean => isObjectId(id) && this.repo.knownCommits([id]).length > 0;
    return (
      this.#refs && new Map([...this.#refs].flatMap(([name, { id }]) => (isHere(id) ? [[name, id]] : [])))
    );
  }

  /** The tips that the remote has shown since the store was opened. */
  confirmed(): ObjectId[] {
    return [...(this.#refs?.values() ?? [])].flatMap(({ id, by }) => (by ? id : []));
  }

  /** Commits that are here, and that the remote probably has, beyond `tips`. */
  otherHaves(): ObjectId[] {
    const reached =
      this.repo.git.cacheFiles.get(`${this.key} instalments`)?.split(" ").filter(isObjectId) ?? [];
    return [...this.repo.knownCommits(reached), ...(this.#refs ? [] : this.#guesses())];
  }

  /** Remembers how far a backlog has come, so that a fetch that is cut goes on from there. */
  reach(commits: readonly ObjectId[]): void {
    this.repo.git.cacheFiles.set(`${this.key} instalments`, commits.join(" "));
  }

  /** What another connection has seen meanwhile may be newer than `tips`, so there the later commit stays. */
  update(tips: ReadonlyMap<string, ObjectId>, by: Observer): void {
    const { graph, git } = this.repo;
    const at = performance.now();
    const refs = new Map<string, Sighting>(Array.from(tips, ([name, id]) => [name, { id, by, at }]));
    for (const [name, other] of this.#refs ?? []) {
      const id = tips.get(name);
      if (other.by === by || other.at < by.since) continue;
      if (!id || graph.get(id).clock < graph.get(other.id).clock) refs.set(name, other);
    }
    this.#refs = refs;
    if (!this.#isAsked) return;
    const text = Array.from(refs, ([name, { id }]) => `${id} ${name}\n`).join("");
    if (text !== this.#saved) git.cacheFiles.set(this.key, text);
    this.#saved = text;
  }

  /** Each local branch's latest commits, and ever fewer of its older ones. */
  #guesses(): Set<ObjectId> {
    const { repo } = this;
    const ids = new Set<ObjectId>();
    for (const tip of repo.knownCommits(repo.branches().tips.values())) {
      let next: ObjectId | undefined = tip;
      for (let step = 0; next && !ids.has(next); step++) {
        ids.add(next);
        const commit = repo.graph.get(next);
        if (commit.kind === "edit") next = (step >= RECENT && commit.skip) || parentOf(repo.graph, commit).id;
        else next = commit.heads[0];
      }
    }
    return ids;
  }
}
