import { asWarning, damaged, quote } from "../errors.js";
import type { Branch } from "../repository/branch/branch.js";
import { Outbox } from "./outbox.js";
import { type Address, type Branches, fetchReadable, mergeTips, type Remote } from "./transport.js";

/** One call's link to a remote, for calls that promise to see all that is there. Unlike a sync, it skips nothing. */
export class Visit {
  readonly label: string;
  readonly outbox: Outbox;
  readonly #branch: Branch;
  readonly #address: Address;
  #remote: Remote | undefined;

  constructor(branch: Branch, address: Address) {
    this.label = address.label;
    this.outbox = Outbox.of(branch, address);
    this.#branch = branch;
    this.#address = address;
  }

  /** Opened at first use, and again after `close`. */
  async remote(): Promise<Remote> {
    this.#remote ??= await this.#address.open(this.#branch.repo.site);
    return this.#remote;
  }

  /** The branches, with every edit that was published before this call. */
  async look(): Promise<Branches> {
    const branches = await fetchReadable(await this.remote());
    for (const [name, error] of branches.unreadable) {
      // Another program's branch holds no edits.
      if (error.code === "NOT_A_STORE" && name !== this.#branch.name) continue;
      const consequence = `The replica ${quote(name)} of ${quote(this.label)} cannot be read, and this call must not miss its edits.`;
      throw asWarning(consequence, error);
    }
    if (branches.isIncomplete)
      throw damaged(`${quote(this.label)} cannot read a replica whose edits this call must not miss`);
    this.outbox.saw(branches);
    return branches;
  }

  merge({ tips }: Branches): Promise<void> {
    return mergeTips(this.#branch, tips);
  }

  async close(): Promise<void> {
    const remote = this.#remote;
    this.#remote = undefined;
    await remote?.close();
  }
}
