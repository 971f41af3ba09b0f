import { isObjectId, type ObjectId } from "../git/object.js";
import { parentOf } from "../history/graph.js";
import { localBranches } from "./directory/client.js";
import type { Receiver } from "./receive.js";

/** How many recent commits of each branch are named to a remote of which nothing is known. */
const RECENT = 8;

/**
 * Where a remote's branches were last seen. It saves asking, and tells the remote what not to send.
 * It is only a hint: a lost, torn or stale record costs a round trip, or objects sent twice.
 */
export class Tracking {
  readonly #receiver: Receiver;
  readonly #key: string;
  #saved: string | undefined;

  constructor(receiver: Receiver) {
    this.#receiver = receiver;
    // One hub answers both HTTP and WebSocket.
    this.#key = `remote ${receiver.call.label.replace(/^ws/, "http")}`;
  }

  /** `undefined` if the remote was never seen. */
  load(): Map<string, ObjectId> | undefined {
    const text = this.#receiver.site.git.cacheFiles.get(this.#key);
    if (text === undefined) return undefined;
    this.#saved = text;
    const lines = text.split("\n").slice(0, -1);
    const tips = lines
      .map((line) => [line.slice(41), line.slice(0, 40)] as const)
      .filter(([, id]) => isObjectId(id));
    const known = new Set(this.#receiver.known(tips.map(([, id]) => id)));
    return new Map(tips.filter(([, id]) => known.has(id)));
  }

  save(tips: ReadonlyMap<string, ObjectId>): void {
    const text = Array.from(tips, ([name, id]) => `${id} ${name}\n`).join("");
    if (text !== this.#saved) this.#receiver.site.git.cacheFiles.set(this.#key, text);
    this.#saved = text;
  }

  /** Local commits that the remote may have: each branch's latest, and ever fewer of its older ones. */
  guesses(): ObjectId[] {
    const { repo, git } = this.#receiver.site;
    const ids = new Set<ObjectId>();
    for (const tip of this.#receiver.known(localBranches(git).tips.values())) {
      let next: ObjectId | undefined = tip;
      for (let step = 0; repo && next && !ids.has(next); step++) {
        ids.add(next);
        const commit = repo.graph.get(next);
        if (commit.kind === "edit") next = (step >= RECENT && commit.skip) || parentOf(repo.graph, commit).id;
        else next = commit.heads[0];
      }
    }
    return [...ids];
  }
}
