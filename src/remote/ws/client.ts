import { hasCode, type MrdtError } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import { descends } from "../../history/ancestry.js";
import type { Removal } from "../../repository/branch/remove.js";
import type { BranchList } from "../../repository/repository.js";
import { instalmentBytesFor, instalments } from "../../sync/instalments.js";
import type { TrackingRefs } from "../../sync/tracking-refs.js";
import type { Offer, PushResult, RefUpdate, Transport, Watcher } from "../../sync/transport.js";
import { authorization } from "../credentials.js";
import type { TransportOptions } from "../options.js";
import { parcelFor } from "../pack-objects.js";
import type { Receiver } from "../receive.js";
import { fitting, type Message } from "./frames.js";
import { parseResponse, pushRequest, type Request, type Response } from "./messages.js";
import { MessageSocket } from "./socket.js";

export async function openSocket({ url, token, receiver, tracking }: TransportOptions): Promise<Transport> {
  return new WsClient(
    await MessageSocket.open(url, authorization(url, token), receiver.call),
    receiver,
    tracking,
  );
}

/** An offer is wasted if the branch has moved or the hub has those commits, so a large one waits for the fetch. */
const MAX_OFFER_BYTES = 4 * 1024 * 1024;

/** A hub over WebSocket. Each request may carry a push, and each answer carries what has changed. */
class WsClient implements Transport {
  readonly #socket: MessageSocket;
  readonly #receiver: Receiver;
  readonly #tracking: TrackingRefs;
  /** The branches as the hub has told them on this connection. Its next message is a change to these. */
  readonly #tips: Map<string, ObjectId>;
  /** The branches that failed their checks here, and those that the hub itself cannot read. */
  readonly #refused = new Map<string, MrdtError>();
  #withheld = new Map<string, MrdtError>();
  /** Whether `#tips` is more than a blank, and whether the hub has been told them. */
  readonly #wasSeen: boolean;
  #hasGreeted = false;
  /** Why an instalment was left out, until the tips that it leads to have come. */
  #tooLarge: MrdtError | undefined;
  #onChange: (() => void) | undefined;

  constructor(socket: MessageSocket, receiver: Receiver, tracking: TrackingRefs) {
    const seen = tracking.tips();
    this.#socket = socket;
    this.#receiver = receiver;
    this.#tracking = tracking;
    // The hub tells again of those that do not fit the first request.
    this.#tips = new Map(fitting(seen ?? [])[0]);
    this.#wasSeen = seen !== undefined;
  }

  async fetch(offer?: Offer): Promise<BranchList> {
    this.#receiver.call.check();
    if (this.#onChange && this.#hasGreeted) {
      for (let message = this.#socket.take(); message; message = this.#socket.take())
        await this.#absorb(message);
    } else {
      // An offer that is declined is not an error yet: the push that follows will say why.
      await this.#ask(offer && (await this.#asUpdate(offer)));
    }
    return { tips: new Map(this.#tips), unreadable: new Map([...this.#refused, ...this.#withheld]) };
  }

  async push(update: RefUpdate, onSend?: () => void): Promise<PushResult> {
    const { call } = this.#receiver;
    const { accepted, stale, declined } = await this.#ask(update, onSend);
    if (declined !== undefined) throw call.declined(declined, "FORBIDDEN");
    if (update.claim && accepted === undefined)
      throw call.error("UNSUPPORTED", "is a hub too old for exclusive updates. Upgrade it");
    // The answer may have brought others' changes.
    this.#onChange?.();
    return accepted ? "moved" : stale ? "stale" : "raced";
  }

  async remove({ branch, force }: Removal): Promise<void> {
    const { call } = this.#receiver;
    const { accepted, declined } = await this.#request({ remove: [branch, force] });
    if (declined !== undefined) throw call.declined(declined, "FORBIDDEN");
    if (!accepted) throw call.error("UNSUPPORTED", "is a hub too old to remove replicas. Upgrade it");
  }

  async watch({ onChange, onFailure }: Watcher): Promise<void> {
    this.#onChange = onChange;
    this.#socket.onEvent = () => (this.#socket.failure ? onFailure(this.#socket.failure) : onChange());
    this.#socket.keepAlive();
  }

  async close(): Promise<void> {
    this.#socket.close();
  }

  /** The offer as a fast-forward from where the branch was last seen, if it is one, and needs no splitting. */
  async #asUpdate({ branch, next }: Offer): Promise<RefUpdate | undefined> {
    const { repo } = this.#receiver;
    const { graph } = repo;
    const expected = this.#tips.get(branch);
    const isAhead =
      expected === undefined || (expected !== next && descends(graph, graph.get(next), graph.get(expected)));
    if (!this.#wasSeen || !isAhead) return undefined;
    const first = await instalments(repo, [next], this.#tips.values(), MAX_OFFER_BYTES).next();
    return first.value.isLast ? { branch, expected, next } : undefined;
  }

  async #ask(update: RefUpdate | undefined, onSend?: () => void): Promise<Response> {
    if (!update) return this.#request({});
    const { repo, call } = this.#receiver;
    const parcel = await parcelFor(repo, [update.next], [...this.#tips.values()], call.ticker("packing"));
    onSend?.();
    return this.#request(pushRequest(update), parcel);
  }

  async #request(request: Request, parcel?: Buffer): Promise<Response> {
    const greeting = this.#hasGreeted ? {} : this.#greeting();
    this.#hasGreeted = true;
    return this.#socket.whileAsking(async () => {
      await this.#socket.send({ ...greeting, ...request }, parcel);
      for (;;) {
        const response = await this.#absorb(await this.#socket.next());
        if (response.reply) return response;
      }
    });
  }

  #greeting(): Request {
    const [have = []] = fitting(this.#tracking.otherHaves());
    return {
      tips: [...this.#tips],
      have: have.length > 0 ? have : undefined,
      watch: this.#onChange && true,
      instalments: instalmentBytesFor(this.#receiver.maxBytes),
    };
  }

  async #absorb({ json, parcel }: Message): Promise<Response> {
    const receiver = this.#receiver;
    const { call } = receiver;
    const response = parseResponse(json);
    const { error, reached, tips = [], unreadable = [] } = response;
    if (error !== undefined) throw call.declined(error, "PROTOCOL");
    if (reached) {
      // A fault in an instalment shows again when the tips arrive, and is laid to its branch then.
      await receiver.salvage(await this.#open(parcel), reached);
      this.#tracking.reach(reached);
      return response;
    }
    this.#withheld = new Map(unreadable.map(([name, reason]) => [name, call.declined(reason, "DAMAGED")]));
    if (tips.length === 0) return response;

    const objects = await this.#open(parcel);
    const moved = tips.flatMap(([name, tip]) => (tip === null ? [] : [[name, tip] as const]));
    const checked = await receiver.receive(moved, () => objects);
    await receiver.salvage(
      objects,
      moved.flatMap(([name, tip]) => (checked.unreadable.has(name) ? tip : [])),
    );
    for (const [name] of tips) for (const known of [this.#tips, this.#refused]) known.delete(name);
    for (const [name, tip] of checked.tips) this.#tips.set(name, tip);
    for (const [name, fault] of checked.unreadable) this.#refused.set(name, this.#tooLarge ?? fault);
    this.#tooLarge = undefined;
    return response;
  }

  /** A parcel over the limit is one commit, and is left out. Only the branches that need it then fail their checks. */
  async #open(parcel: Buffer): Promise<ObjectSource> {
    const receiver = this.#receiver;
    try {
      if (parcel.length > 0) return await receiver.openParcel(parcel);
    } catch (error) {
      if (!hasCode(error, "TOO_LARGE")) throw error;
      this.#tooLarge = error;
    }
    return receiver.repo.objects;
  }
}
