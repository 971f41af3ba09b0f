import type { MrdtError } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { descends } from "../../history/ancestry.js";
import type { Branches, PushResult, Remote, Update } from "../../sync/transport.js";
import { authorization } from "../credentials.js";
import { parcelFor } from "../pack-objects.js";
import { type Receiver, sortOut } from "../receive.js";
import { Tracking } from "../tracking.js";
import type { Message } from "./frames.js";
import { parseResponse, pushRequest, type Request, type Response } from "./messages.js";
import { MessageSocket } from "./socket.js";

export async function openSocket(url: URL, token: string | undefined, receiver: Receiver): Promise<Remote> {
  const tracking = new Tracking(receiver);
  const seen = tracking.load();
  return new SocketRemote(
    await MessageSocket.open(url, authorization(url, token), receiver.call),
    receiver,
    tracking,
    seen,
  );
}

/** A hub over WebSocket. Each request may carry a push, and each answer carries what has changed. */
class SocketRemote implements Remote {
  readonly #link: MessageSocket;
  readonly #receiver: Receiver;
  readonly #tracking: Tracking;
  readonly #tips: Map<string, ObjectId>;
  /** The branches that failed their checks here, and those that the hub itself cannot read. */
  readonly #refused = new Map<string, MrdtError>();
  #withheld = new Map<string, MrdtError>();
  /** Whether `#tips` is more than a blank, and whether the hub has been told them. */
  readonly #wasSeen: boolean;
  #hasGreeted = false;
  #onChange: (() => void) | undefined;

  constructor(
    link: MessageSocket,
    receiver: Receiver,
    tracking: Tracking,
    seen: Map<string, ObjectId> | undefined,
  ) {
    this.#link = link;
    this.#receiver = receiver;
    this.#tracking = tracking;
    this.#tips = seen ?? new Map();
    this.#wasSeen = seen !== undefined;
  }

  async fetch(offer?: Omit<Update, "expected">): Promise<Branches> {
    this.#receiver.call.check();
    if (this.#onChange && this.#hasGreeted) {
      for (let message = this.#link.take(); message; message = this.#link.take()) await this.#absorb(message);
    } else {
      // An offer that is declined is not an error yet: the push that follows will say why.
      await this.#ask(offer && this.#asUpdate(offer));
    }
    return { tips: new Map(this.#tips), unreadable: new Map([...this.#refused, ...this.#withheld]) };
  }

  async push(update: Update, onSend?: () => void): Promise<PushResult> {
    const { call } = this.#receiver;
    const { accepted, stale, declined } = await this.#ask(update, onSend);
    if (declined !== undefined) throw call.declined(declined, "FORBIDDEN");
    if (update.claim && accepted === undefined)
      throw call.error("UNSUPPORTED", "is a hub too old for exclusive updates. Upgrade it");
    // The answer may have brought others' changes.
    this.#onChange?.();
    return accepted ? "moved" : stale ? "stale" : "raced";
  }

  async watch(onChange: () => void, onFailure: (error: unknown) => void): Promise<void> {
    this.#onChange = onChange;
    this.#link.onEvent = () => (this.#link.failure ? onFailure(this.#link.failure) : onChange());
    this.#link.keepAlive();
  }

  async close(): Promise<void> {
    this.#link.close();
  }

  /** The offer as a fast-forward from where the branch was last seen, if it is one. */
  #asUpdate({ branch, next }: Omit<Update, "expected">): Update | undefined {
    const { graph } = this.#receiver.repo;
    const expected = this.#tips.get(branch);
    const isAhead =
      expected === undefined || (expected !== next && descends(graph, graph.get(next), graph.get(expected)));
    return this.#wasSeen && isAhead ? { branch, expected, next } : undefined;
  }

  async #ask(update: Update | undefined, onSend?: () => void): Promise<Response> {
    const { repo, call } = this.#receiver;
    const greeting: Request = this.#hasGreeted
      ? {}
      : {
          tips: [...this.#tips],
          have: this.#wasSeen ? undefined : this.#tracking.guesses(),
          watch: this.#onChange && true,
        };
    this.#hasGreeted = true;
    const parcel =
      update && (await parcelFor(repo, [update.next], [...this.#tips.values()], call.ticker("packing")));
    onSend?.();
    await this.#link.send({ ...greeting, ...(update && pushRequest(update)) }, parcel);
    for (;;) {
      const response = await this.#absorb(await this.#link.next());
      if (response.reply) return response;
    }
  }

  async #absorb({ json, parcel }: Message): Promise<Response> {
    const receiver = this.#receiver;
    const { call } = receiver;
    const response = parseResponse(json);
    const { error, tips = [], unreadable = [] } = response;
    if (error !== undefined) throw call.declined(error, "PROTOCOL");
    this.#withheld = new Map(unreadable.map(([name, reason]) => [name, call.declined(reason, "DAMAGED")]));
    if (tips.length === 0) return response;

    const objects = parcel.length > 0 ? await receiver.openParcel(parcel) : receiver.objects;
    const moved = tips.flatMap(([name, tip]) => (tip === null ? [] : [[name, tip] as const]));
    const checked = await sortOut(moved, (ids) => receiver.admit(objects, ids));
    for (const [name] of tips) for (const known of [this.#tips, this.#refused]) known.delete(name);
    for (const [name, tip] of checked.tips) this.#tips.set(name, tip);
    for (const [name, fault] of checked.unreadable) this.#refused.set(name, fault);
    this.#tracking.save(this.#tips);
    return response;
  }
}
