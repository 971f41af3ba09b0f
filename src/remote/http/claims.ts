import { setTimeout } from "node:timers/promises";
import type { ObjectId } from "../../git/object.js";
import { KEYS } from "../../git/refs/refs.js";
import { holdsEdits } from "../../sync/claims.js";
import type { Claim } from "../../sync/transport.js";
import type { Receiver } from "../receive.js";
import type { Advertisement } from "./advertisement.js";
import { CLAIM, SERIALIZABLE } from "./pkt-line.js";
import { type Command, sendCommands } from "./receive-pack.js";
import type { HttpClient } from "./request.js";

/** A host moves a key a moment before its branch, so an edit that is on no branch is looked for this often. */
const MAX_LOOKS = 6;
const FIRST_PAUSE_MS = 25;
/** Among the keys, but never one of them. */
const PROBE = `${KEYS}probe`;

/** What a claim adds to a push. */
interface Terms {
  readonly commands: readonly Command[];
  readonly capabilities: readonly string[];
}

/** Puts claims in the terms of Git's protocol. A hub of ours checks them. For any other host, that is done here. */
export class Claims {
  readonly #http: HttpClient;
  readonly #receiver: Receiver;
  /** The edit that the last claim lost to, and how many have lost to it since, each after a fetch. */
  #rival: { readonly edit: ObjectId; readonly looks: number } | undefined;

  constructor(http: HttpClient, receiver: Receiver) {
    this.#http = http;
    this.#receiver = receiver;
  }

  /** `undefined` if the claim is stale. */
  async terms(claim: Claim, host: Advertisement): Promise<Terms | undefined> {
    const receiver = this.#receiver;
    const { edit, keys, serializable } = claim;
    const commands = keys.map((key) => ({ ref: KEYS + key, from: host.keys.get(key), to: edit }));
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
    if (keys.length > 0 && host.keyCount === 0) await this.#checkNotHidden();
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

  /**
   * Git leaves a hidden ref out of a push, even an atomic one, and moves the others. A host that lists no key may hide
   * them all, so it is asked to delete one that does not exist. It tells of a hidden ref before it runs any hook.
   */
  async #checkNotHidden(): Promise<void> {
    const { call } = this.#receiver;
    const { refused } = await sendCommands(this.#http, call, { commands: [{ ref: PROBE }] });
    if (!/hidden/i.test(refused.get(PROBE) ?? "")) return;
    const what =
      `hides the refs under ${KEYS}, so it cannot keep the keys of exclusive updates. ` +
      "Take them out of its transfer.hideRefs and receive.hideRefs, or use a hub";
    throw call.error("UNSUPPORTED", what);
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
