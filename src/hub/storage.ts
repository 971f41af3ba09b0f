import { updateRef } from "../remote/directory/update-ref.js";
import { type Removal, removeRef } from "../repository/branch/remove.js";
import type { BranchList, Repository } from "../repository/repository.js";
import { RemoteSession } from "../sync/session.js";
import type { Address, PushResult, RefUpdate } from "../sync/transport.js";

/** Where a hub's branches are kept. Objects always pass through its repository. */
export interface HubStorage {
  /** Set by the hub, and called if the storage hears that a branch has moved. */
  onChange?: () => void;
  branches(): Promise<BranchList>;
  /** Its commits are in the repository. */
  move(update: RefUpdate): Promise<PushResult>;
  remove(removal: Removal): Promise<void>;
  close(): Promise<void>;
}

export function ownDirectory(repo: Repository): HubStorage {
  return {
    branches: async () => repo.branches(),
    move: (update) => updateRef(repo, update),
    remove: (removal) => removeRef(repo, removal),
    close: async () => {},
  };
}

/** Keeps the branches in a remote, such as a database. The repository is then only a cache. */
export class Upstream implements HubStorage {
  onChange?: () => void;
  readonly #session: RemoteSession;
  #queue: Promise<unknown> = Promise.resolve();
  #nextFetch: Promise<BranchList> | undefined;

  constructor(repo: Repository, address: Address) {
    const watcher = { onChange: () => this.onChange?.(), onFailure: () => void this.#session.close() };
    this.#session = new RemoteSession(repo, address, { watcher });
  }

  /** Callers that wait together share one fetch, which starts after all of them have asked. */
  branches(): Promise<BranchList> {
    this.#nextFetch ??= this.#inOrder(() => {
      this.#nextFetch = undefined;
      return this.#session.fetch();
    });
    return this.#nextFetch;
  }

  move(update: RefUpdate): Promise<PushResult> {
    return this.#inOrder(() => this.#session.push(update));
  }

  remove(removal: Removal): Promise<void> {
    return this.#inOrder(() => this.#session.remove(removal));
  }

  close(): Promise<void> {
    return this.#inOrder(() => this.#session.close());
  }

  /** One call at a time, on a connection that is opened again after any failure. */
  #inOrder<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => this.#session.close());
    return result;
  }
}
