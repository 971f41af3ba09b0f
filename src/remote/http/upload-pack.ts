import { messageOf, protocolError } from "../../errors.js";
import { isObjectId, type ObjectId } from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import { instalmentBytesFor } from "../../sync/instalments.js";
import type { TrackingRefs } from "../../sync/tracking-refs.js";
import type { Receiver } from "../receive.js";
import type { Advertisement } from "./advertisement.js";
import { readBands } from "./answer.js";
import { FLUSH, INSTALMENTS, packet, REACHED } from "./pkt-line.js";
import type { HttpClient } from "./request.js";

/** The search for the branches that a host cannot send is given up after so many requests have failed. */
const MAX_FAILURES = 200;

/** Gets the objects of one fetch from a host. */
export class Download {
  #last: { readonly wants: ReadonlySet<ObjectId>; readonly objects: ObjectSource } | undefined;
  #failures = 0;

  constructor(
    private readonly http: HttpClient,
    private readonly receiver: Receiver,
    private readonly tracking: TrackingRefs,
    private readonly advertised: Advertisement,
  ) {}

  /** It is called again for ever fewer tips if some branch is at fault. A pack that has arrived serves for those too. */
  async objectsFor(tips: readonly ObjectId[]): Promise<ObjectSource> {
    const { call, repo } = this.receiver;
    const { objects } = repo.git;
    const wants = tips.filter((id) => !objects.has(id));
    if (wants.length === 0) return objects;
    const last = this.#last;
    if (last && wants.every((id) => last.wants.has(id))) return last.objects;
    this.#last = undefined;
    try {
      this.#last = { wants: new Set(wants), objects: await this.#transfer(wants) };
      return this.#last.objects;
    } catch (error) {
      if (++this.#failures < MAX_FAILURES) throw error;
      throw call.error("PROTOCOL", "cannot send most of the branches that it lists", messageOf(error));
    }
  }

  /** Stores all instalments but the last, and gives the objects of that. */
  async #transfer(wants: readonly ObjectId[]): Promise<ObjectSource> {
    const { receiver, tracking } = this;
    const haves = new Set(
      receiver.repo.knownCommits([
        ...this.advertised.tips.values(),
        ...(tracking.tips()?.values() ?? []),
        ...tracking.otherHaves(),
      ]),
    );
    const asked = this.#capabilities().join(" ");
    for (;;) {
      const request = Buffer.concat([
        ...wants.map((id, i) => packet(`want ${id}${i === 0 ? ` ${asked}` : ""}\n`)),
        FLUSH,
        ...Array.from(haves, (id) => packet(`have ${id}\n`)),
        packet("done\n"),
      ]);
      const { data, notes } = readBands(await this.http.post("git-upload-pack", request), receiver.call);
      const objects = await receiver.openPack(data);
      const reached = notes.startsWith(REACHED) ? notes.trim().split(" ").filter(isObjectId) : [];
      if (reached.length === 0) return objects;
      if (reached.every((id) => haves.has(id))) throw protocolError("an instalment brings nothing");
      await receiver.verify(objects, reached);
      tracking.reach(reached);
      for (const id of reached) haves.add(id);
    }
  }

  #capabilities(): string[] {
    const isOffered = (name: string): boolean => this.advertised.capabilities.has(name);
    // All haves go in one request, so the acknowledgements are of no use. But Azure DevOps refuses whoever asks for none.
    const acks = ["multi_ack_detailed", "multi_ack"].find(isOffered) ?? [];
    const asked = [acks, "side-band-64k", "thin-pack", "ofs-delta", "no-progress"].flat().filter(isOffered);
    if (isOffered(INSTALMENTS)) asked.push(`${INSTALMENTS}=${instalmentBytesFor(this.receiver.maxBytes)}`);
    return asked;
  }
}
