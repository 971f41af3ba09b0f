import type { ObjectId } from "../git/object.js";
import { Ancestors } from "../history/ancestry.js";
import type { Branch } from "../repository/branch/branch.js";
import type { Address, Branches } from "./transport.js";

/** A turn only saves work, so one that takes longer than this holds up nobody. */
const MAX_TURN_MS = 1000;

const outboxes = new WeakMap<Branch, Map<string, Outbox>>();

/** What all the calls of one replica to one remote share. */
export class Outbox {
  readonly #branch: Branch;
  readonly #tips = new Map<string, ObjectId>();
  #lastTurn: Promise<void> = Promise.resolve();

  private constructor(branch: Branch) {
    this.#branch = branch;
  }

  static of(branch: Branch, { id }: Address): Outbox {
    const known = outboxes.get(branch) ?? new Map<string, Outbox>();
    const outbox = known.get(id) ?? new Outbox(branch);
    outboxes.set(branch, known.set(id, outbox));
    return outbox;
  }

  /** Whether the remote has been seen to hold every edit that the replica has. */
  get isEmpty(): boolean {
    const published = new Ancestors(this.#branch.repo.graph, this.#tips.values());
    return this.#branch.version.commit.heads.every((id) => published.has(id));
  }

  /** Takes note of the remote's branches. Answers to overlapping calls may come in any order. */
  saw({ tips }: Pick<Branches, "tips">): void {
    const { graph } = this.#branch.repo;
    for (const [name, id] of tips) {
      const before = this.#tips.get(name);
      if (before === undefined || (before !== id && graph.get(before).clock <= graph.get(id).clock))
        this.#tips.set(name, id);
    }
  }

  /** Pushes of one replica all move one branch. Taking turns keeps a busy caller from starving the others. */
  async inTurn<T>(work: () => Promise<T>): Promise<T> {
    const before = this.#lastTurn;
    let end = (): void => {};
    this.#lastTurn = new Promise((resolve) => {
      end = resolve;
    });
    await before;
    const timer = setTimeout(end, MAX_TURN_MS);
    try {
      return await work();
    } finally {
      clearTimeout(timer);
      end();
    }
  }
}
