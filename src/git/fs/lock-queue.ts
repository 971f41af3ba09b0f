import { hash } from "node:crypto";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { MrdtError, quote } from "../../errors.js";
import { type Disk, uniqueName } from "./disk.js";
import { FileAges } from "./file-ages.js";
import { isDead, thisOwner } from "./owner.js";

export const LOCK_QUEUE_DIR = "mrdt-turns";

/** A ticket this old is void, since its process id may be another machine's or have been reused. */
const LEASE_MS = 30_000;
const TIMEOUT_MS = 4 * LEASE_MS;
const MAX_POLL_MS = 20;

/** This process's tickets that could not be removed. */
const abandoned = new Set<string>();

export interface Lock {
  /** The last holder died, so what it had locked is free to take. */
  readonly inherited: boolean;
  end(): void;
}

/**
 * Named locks for the writers of one directory. They are served oldest first, and dead ones are passed over.
 *
 * A writer puts down a ticket, a file that names its process, and has the lock once it sees no other.
 * It takes its ticket back while an older one lies there. No two tickets share a name, so removing a dead
 * writer's can never hit a live writer's, as breaking a shared lock file can.
 *
 * These locks spare writers from doing their work twice. Safety rests on the compare-and-swap of refs.
 */
export class LockQueue {
  readonly #disk: Disk;
  readonly #dir: string;

  constructor(disk: Disk, gitDir: string) {
    this.#disk = disk;
    this.#dir = join(gitDir, LOCK_QUEUE_DIR);
  }

  async take(key: string): Promise<Lock> {
    const lock = await this.#contend(key, TIMEOUT_MS);
    if (lock) return lock;
    throw new MrdtError(
      "LOCKED",
      `Other writers kept ${quote(key)} busy for ${TIMEOUT_MS / 1000} s (see ${quote(this.#dir)}). Try again.`,
    );
  }

  tryTake(key: string): Promise<Lock | undefined> {
    return this.#contend(key, 0);
  }

  async #contend(key: string, patience: number): Promise<Lock | undefined> {
    const disk = this.#disk;
    if (!disk.info(this.#dir)) {
      // Every write starts with a lock, so this keeps a store that was moved or unmounted from being made anew.
      if (!disk.info(dirname(this.#dir)))
        throw new MrdtError("NOT_A_STORE", `${quote(dirname(this.#dir))} is gone.`);
      await disk.makeDirectory(this.#dir);
    }
    const prefix = `${digest(key)}.`;
    const ticket = `${prefix}${Date.now()}.${thisOwner()}.${uniqueName()}`;
    const path = join(this.#dir, ticket);
    const ages = new FileAges(disk, dirname(this.#dir));
    const started = performance.now();
    const end = (): void => {
      if (!disk.discard(path)) abandoned.add(ticket);
    };
    let [placed, isHeld] = [false, false];
    try {
      for (;;) {
        if (!placed) disk.create(path).close();
        placed = true;
        const tickets = disk.list(this.#dir).filter((name) => name.startsWith(prefix));
        placed = tickets.includes(ticket);
        const others = tickets.filter((name) => name !== ticket);
        const live = others.filter((name) => this.#isLive(name, ages));
        if (placed && live.length === 0) {
          for (const name of others) disk.remove(join(this.#dir, name));
          isHeld = true;
          return { inherited: others.some(ownerIsDead), end };
        }
        const waited = performance.now() - started;
        if (waited >= patience) return undefined;
        if (live.some((name) => name < ticket)) {
          disk.remove(path);
          placed = false;
        }
        await setTimeout(Math.min(1 + waited / 50, MAX_POLL_MS));
      }
    } finally {
      if (placed && !isHeld) end();
    }
  }

  #isLive(ticket: string, ages: FileAges): boolean {
    return !ownerIsDead(ticket) && (ages.of(join(this.#dir, ticket)) ?? 0) < LEASE_MS;
  }
}

function ownerIsDead(ticket: string): boolean {
  return abandoned.has(ticket) || isDead(ticket.split(".").slice(2, 4).join("."));
}

function digest(text: string): string {
  return hash("sha1", text).slice(0, 12);
}
