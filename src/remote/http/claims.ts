import { setTimeout } from "node:timers/promises";
import type { ObjectId } from "../../git/object.js";
import { KEYS } from "../../git/refs/refs.js";
import { holdsEdits } from "../../sync/claims.js";
import type { Claim } from "../../sync/transport.js";
import type { Receiver } from "../receive.js";
import type { Advertisement } from "./list-refs.js";
import { CLAIM, SERIALIZABLE, ZERO_ID } from "./pkt-line.js";

/** A host moves a key a moment before its branch, so an edit that is on no branch is looked for this often. */
const MAX_LOOKS = 6;
const FIRST_PAUSE_MS = 25;

/** What a claim adds to a push. */
interface Terms {
  readonly commands: readonly string[];
  readonly capabilities: readonly string[];
}

/** Puts claims in the terms of Git's protocol. A hub of ours checks them. For any other host, that is done here. */
export class Claims {
  readonly #receiver: Receiver;
  /** The edit that the last claim lost to, and how many have lost to it since, each after a fetch. */
  #rival: { readonly edit: ObjectId; readonly looks: number } | undefined;

  constructor(receiver: Receiver) {
    this.#receiver = receiver;
  }

  /** `undefined` if the claim is stale. */
  async terms(claim: Claim, host: Advertisement): Promise<Terms | undefined> {
    const receiver = this.#receiver;
    const { edit, keys, serializable } = claim;
    const commands = keys.map((key) => `${host.keys.get(key) ?? ZERO_ID} ${edit} ${KEYS}${key}`);
    if (host.capabilities.has(CLAIM))
      return { commands, capabilities: [`${CLAIM}=${edit}`, ...(serializable ? [SERIALIZABLE] : [])] };

    if (!host.capabilities.has("atomic"))
      throw receiver.call.error(
        "UNSUPPORTED",
        "has no atomic pushes, which exclusive updates need. Use a current hub",
      );
    if (serializable) {
      const what =
        "is a Git host, which cannot hold back new branches as a serializable update needs. Use keys, or a hub";
      throw receiver.call.error("UNSUPPORTED", what);
    }
    for (const key of keys) {
      const holder = host.keys.get(key);
      if (
        !holder ||
        (receiver.repo.knownCommits([holder]).length > 0 && holdsEdits(receiver.repo, claim, [holder]))
      )
        continue;
      await this.#lostTo(holder, key);
      return undefined;
    }
    return { commands, capabilities: ["atomic"] };
  }

  async #lostTo(edit: ObjectId, key: string): Promise<void> {
    const looks = this.#rival?.edit === edit ? this.#rival.looks + 1 : 0;
    this.#rival = { edit, looks };
    if (looks === MAX_LOOKS) {
      const what =
        `has a key at the commit ${edit}, which is on no branch: the branch was deleted, or the host failed during a push. ` +
        `Restore the branch or, while no exclusive update is under way, delete the ref ${KEYS}${key}`;
      throw this.#receiver.call.error("LOCKED", what);
    }
    if (looks > 0) await setTimeout(FIRST_PAUSE_MS * 2 ** (looks - 1));
  }
}
