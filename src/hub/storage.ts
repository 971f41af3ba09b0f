import { localBranches } from "../remote/directory/client.js";
import { land } from "../remote/directory/update-ref.js";
import type { Repository } from "../repository/repository.js";
import type { Site } from "../repository/site.js";
import type { Address, Branches, PushResult, Remote, Update } from "../sync/transport.js";

/** Where a hub's branches are kept. Objects always pass through its site. */
export interface HubStorage {
  /** Set by the hub, and called if the storage hears that a branch has moved. */
  onChange?: () => void;
  branches(): Promise<Branches>;
  /** Its commits are in the site. */
  move(update: Update): Promise<PushResult>;
  close(): Promise<void>;
}

export function ownDirectory(site: Site): HubStorage {
  return {
    branches: async () => localBranches(site.git),
    move: (update) => land(site.repo as Repository, update),
    close: async () => {},
  };
}

/** Keeps the branches in a remote, such as a database. The site is then only a cache. */
export class Upstream implements HubStorage {
  onChange?: () => void;
  readonly #site: Site;
  readonly #address: Address;
  #remote: Remote | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #nextFetch: Promise<Branches> | undefined;

  constructor(site: Site, address: Address) {
    this.#site = site;
    this.#address = address;
  }

  /** Callers that wait together share one fetch, which starts after all of them have asked. */
  branches(): Promise<Branches> {
    this.#nextFetch ??= this.#use((remote) => {
      this.#nextFetch = undefined;
      return remote.fetch();
    });
    const fetch = this.#nextFetch;
    return fetch.finally(() => {
      if (this.#nextFetch === fetch) this.#nextFetch = undefined;
    });
  }

  move(update: Update): Promise<PushResult> {
    return this.#use((remote) => remote.push(update));
  }

  async close(): Promise<void> {
    await this.#queue;
    await this.#drop(this.#remote);
  }

  /** One call at a time, on a connection that is opened again after any failure. */
  #use<T>(work: (remote: Remote) => Promise<T>): Promise<T> {
    const result = this.#queue.then(async () => {
      const isNew = !this.#remote;
      const remote = this.#remote ?? (await this.#address.open(this.#site));
      this.#remote = remote;
      try {
        if (isNew) {
          await remote.watch?.(
            () => this.onChange?.(),
            () => this.#drop(remote),
          );
        }
        return await work(remote);
      } catch (error) {
        await this.#drop(remote);
        throw error;
      }
    });
    this.#queue = result.catch(() => {});
    return result;
  }

  async #drop(remote: Remote | undefined): Promise<void> {
    if (this.#remote === remote) this.#remote = undefined;
    await remote?.close();
  }
}
