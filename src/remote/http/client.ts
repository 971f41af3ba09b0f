import { protocolError } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { HEADS } from "../../git/refs/refs.js";
import type { BranchList } from "../../repository/repository.js";
import type { TrackingRefs } from "../../sync/tracking-refs.js";
import type { PushResult, RefUpdate, Transport } from "../../sync/transport.js";
import { authorization } from "../credentials.js";
import { packFor } from "../pack-objects.js";
import type { Receiver, TransportOptions } from "../receive.js";
import { Claims } from "./claims.js";
import { type Advertisement, RefLister } from "./list-refs.js";
import { BAND, CLAIM, FLUSH, INCOMPLETE, lineOf, packet, readSection, STALE, ZERO_ID } from "./pkt-line.js";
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
      return wants.length > 0 ? receiver.openPack(await this.#download(wants, advertised)) : objects;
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
    commands[0] += `\0${["report-status", "side-band-64k", ...terms.capabilities].join(" ")}`;
    onSend?.();
    const request = Buffer.concat([...commands.map((command) => packet(command)), FLUSH, pack]);
    const { data, notes } = this.#demultiplex(
      await this.#http.post("git-receive-pack", request, { repeatable: !claim }),
    );

    const [unpacked = "", ...results] = readSection(data).packets.map(lineOf);
    if (results.includes(`ok ${HEADS}${branch}`)) return "moved";
    if (!unpacked.startsWith("unpack ")) throw protocolError("a push was not answered");
    // Of an atomic push, one ref has the reason, and the others only say that it failed.
    const reasons = results.flatMap((line) => /^ng \S+ (.*)/s.exec(line)?.[1] ?? []);
    const reason =
      unpacked === "unpack ok"
        ? (reasons.find((each) => each !== "atomic push failure") ?? reasons[0] ?? "")
        : unpacked.slice("unpack ".length);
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

  async close(): Promise<void> {
    this.#http.close();
  }

  async #download(wants: readonly ObjectId[], { tips, capabilities }: Advertisement): Promise<Buffer> {
    const haves = this.#receiver.repo.knownCommits([...tips.values(), ...this.#tracking.haves()]);
    const asked = ["side-band-64k", "thin-pack", "ofs-delta", "no-progress"].filter((name) =>
      capabilities.has(name),
    );
    const request = Buffer.concat([
      ...wants.map((id, i) => packet(`want ${id}${i === 0 ? ` ${asked.join(" ")}` : ""}\n`)),
      FLUSH,
      ...haves.map((id) => packet(`have ${id}\n`)),
      packet("done\n"),
    ]);
    return this.#demultiplex(await this.#http.post("git-upload-pack", request)).data;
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
