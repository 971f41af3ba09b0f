import { protocolError, quote } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { isObjectId } from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import { HEADS } from "../../git/refs/refs.js";
import type { Removal } from "../../repository/branch/remove.js";
import { checkRemoval } from "../../repository/branch/remove.js";
import type { BranchList } from "../../repository/repository.js";
import { instalmentBytesFor } from "../../sync/instalments.js";
import type { TrackingRefs } from "../../sync/tracking-refs.js";
import type { PushResult, RefUpdate, Transport } from "../../sync/transport.js";
import { authorization } from "../credentials.js";
import { packFor } from "../pack-objects.js";
import type { Receiver, TransportOptions } from "../receive.js";
import { Claims } from "./claims.js";
import { type Advertisement, RefLister } from "./list-refs.js";
import {
  BAND,
  CLAIM,
  FLUSH,
  FORCE,
  INCOMPLETE,
  INSTALMENTS,
  lineOf,
  packet,
  REACHED,
  readSection,
  STALE,
  ZERO_ID,
} from "./pkt-line.js";
import { HttpClient } from "./request.js";

export async function openGitHost({ url, token, receiver, tracking }: TransportOptions): Promise<Transport> {
  return new GitHost(new HttpClient(url, authorization(url, token), receiver.call), receiver, tracking);
}

/**
 * A repository behind Git's smart HTTP protocol. isomorphic-git reads what it advertises. The transfers are made
 * here, since that library's `fetch` and `push` read the whole history and move refs before they check anything.
 */
class GitHost implements Transport {
  readonly #http: HttpClient;
  readonly #receiver: Receiver;
  readonly #tracking: TrackingRefs;
  readonly #lister: RefLister;
  readonly #claims: Claims;

  constructor(http: HttpClient, receiver: Receiver, tracking: TrackingRefs) {
    this.#http = http;
    this.#receiver = receiver;
    this.#tracking = tracking;
    this.#lister = new RefLister(http, receiver);
    this.#claims = new Claims(receiver);
  }

  async fetch(): Promise<BranchList> {
    const receiver = this.#receiver;
    const advertised = await this.#lister.get("git-upload-pack");
    const { objects } = receiver.repo.git;
    objects.refresh();
    const branches = await receiver.receive(advertised.tips, async (tips) => {
      const wants = tips.filter((id) => !objects.has(id));
      return wants.length > 0 ? this.#download(wants, advertised) : objects;
    });
    return { ...branches, isIncomplete: advertised.capabilities.has(INCOMPLETE) };
  }

  async push(update: RefUpdate, onSend?: () => void): Promise<PushResult> {
    const { branch, expected, next, claim } = update;
    const { call, repo } = this.#receiver;
    const advertised = await this.#lister.get("git-receive-pack", claim !== undefined);
    const { tips, capabilities } = advertised;
    const terms = claim ? await this.#claims.terms(claim, advertised) : { commands: [], capabilities: [] };
    if (!terms) return "stale";
    if (tips.get(branch) !== expected) return "raced";
    // A branch that has moved on still holds the commit at which it was just fetched.
    const passed = [...(this.#tracking.tips() ?? [])].filter(([name]) => tips.has(name)).map(([, id]) => id);
    const haves = this.#receiver.repo.knownCommits([...tips.values(), ...passed]);
    const pack = await packFor(repo, [next], haves, call.ticker("packing"), !capabilities.has("no-thin"));
    // Git moves the refs of a transaction in this order, so the branch never shows an edit that lacks its keys.
    const commands = [...terms.commands, `${expected ?? ZERO_ID} ${next} ${HEADS}${branch}`];
    onSend?.();
    const refusal = await this.#send(branch, commands, terms.capabilities, pack, !claim);
    if (!refusal) return "moved";
    const { reason, notes } = refusal;
    if (reason === STALE) return "stale";
    if (/^(failed to (update ref|lock)|cannot lock ref|atomic transaction failed)/.test(reason))
      return "raced";
    if (!capabilities.has(CLAIM)) {
      // Other hosts word a lost race as they like, so look whether a ref has moved.
      const now = await this.#lister.get("git-receive-pack", claim !== undefined);
      const hasKeyMoved = claim?.keys.some((key) => now.keys.get(key) !== advertised.keys.get(key));
      if (now.tips.get(branch) !== expected || hasKeyMoved) return "raced";
    }
    throw call.declined(`${reason} ${notes}`, "FORBIDDEN");
  }

  /** A hub of ours decides by itself whether the branch may go. For any other host, that is done here. */
  async remove(removal: Removal): Promise<void> {
    const { call, repo } = this.#receiver;
    const { branch, force } = removal;
    const { tips, capabilities } = await this.#lister.get("git-receive-pack");
    if (!capabilities.has("delete-refs"))
      throw call.error("UNSUPPORTED", "cannot delete branches. If it is a hub, upgrade it");
    const isHub = capabilities.has(FORCE);
    if (!isHub) checkRemoval(repo, removal, { tips, unreadable: new Map() }, quote(call.label));
    const command = `${tips.get(branch) ?? ZERO_ID} ${ZERO_ID} ${HEADS}${branch}`;
    const refusal = await this.#send(
      branch,
      [command],
      isHub && force ? [FORCE] : [],
      Buffer.alloc(0),
      false,
    );
    if (refusal) throw call.declined(`${refusal.reason} ${refusal.notes}`, "FORBIDDEN");
  }

  async close(): Promise<void> {
    this.#http.close();
  }

  /** Sends commands to move refs. It gives the host's words, unless the branch has moved. */
  async #send(
    branch: string,
    [first, ...others]: readonly string[],
    capabilities: readonly string[],
    pack: Buffer,
    repeatable: boolean,
  ): Promise<{ reason: string; notes: string } | undefined> {
    const commands = [
      `${first}\0${["report-status", "side-band-64k", ...capabilities].join(" ")}`,
      ...others,
    ];
    const request = Buffer.concat([...commands.map((command) => packet(command)), FLUSH, pack]);
    const { data, notes } = this.#demultiplex(
      await this.#http.post("git-receive-pack", request, { repeatable }),
    );
    const [unpacked = "", ...results] = readSection(data).packets.map(lineOf);
    if (results.includes(`ok ${HEADS}${branch}`)) return undefined;
    if (!unpacked.startsWith("unpack ")) throw protocolError("a push was not answered");
    if (unpacked !== "unpack ok") return { reason: unpacked.slice("unpack ".length), notes };
    // Of an atomic push, one ref has the reason, and the others only say that it failed.
    const reasons = results.flatMap((line) => /^ng \S+ (.*)/s.exec(line)?.[1] ?? []);
    return { reason: reasons.find((each) => each !== "atomic push failure") ?? reasons[0] ?? "", notes };
  }

  /** Stores all instalments but the last, and gives the objects of that. */
  async #download(wants: readonly ObjectId[], { tips, capabilities }: Advertisement): Promise<ObjectSource> {
    const [receiver, tracking] = [this.#receiver, this.#tracking];
    const haves = new Set(
      receiver.repo.knownCommits([
        ...tips.values(),
        ...(tracking.tips()?.values() ?? []),
        ...tracking.otherHaves(),
      ]),
    );
    const asked = ["side-band-64k", "thin-pack", "ofs-delta", "no-progress"].filter((name) =>
      capabilities.has(name),
    );
    if (capabilities.has(INSTALMENTS)) asked.push(`${INSTALMENTS}=${instalmentBytesFor(receiver.maxBytes)}`);
    for (;;) {
      const request = Buffer.concat([
        ...wants.map((id, i) => packet(`want ${id}${i === 0 ? ` ${asked.join(" ")}` : ""}\n`)),
        FLUSH,
        ...Array.from(haves, (id) => packet(`have ${id}\n`)),
        packet("done\n"),
      ]);
      const { data, notes } = this.#demultiplex(await this.#http.post("git-upload-pack", request));
      const objects = await receiver.openPack(data);
      const reached = notes.startsWith(REACHED) ? notes.trim().split(" ").filter(isObjectId) : [];
      if (reached.length === 0) return objects;
      if (reached.every((id) => haves.has(id))) throw protocolError("an instalment brings nothing");
      await receiver.verify(objects, reached);
      tracking.reach(reached);
      for (const id of reached) haves.add(id);
    }
  }

  #demultiplex(answer: Buffer): { data: Buffer; notes: string } {
    const { packets } = readSection(answer);
    const band = (id: number): Buffer =>
      Buffer.concat(packets.filter((payload) => payload[0] === id).map((payload) => payload.subarray(1)));
    const refusal =
      packets.find((payload) => payload.toString("latin1", 0, 4) === "ERR ")?.subarray(4) ?? band(BAND.error);
    if (refusal.length > 0) throw this.#receiver.call.declined(refusal.toString(), "DAMAGED");
    return { data: band(BAND.data), notes: band(BAND.progress).toString() };
  }
}
