import { getRemoteInfo2 } from "isomorphic-git";
import type { MrdtError } from "../../errors.js";
import { isObjectId, type ObjectId } from "../../git/object.js";
import { HEADS } from "../../git/refs.js";
import type { Branches, Remote, Update } from "../../replica/remote.js";
import { authorization } from "../credentials.js";
import type { Inbox } from "../inbox.js";
import { packFor } from "../outgoing.js";
import { Tracking } from "../tracking.js";
import {
  BAND,
  FLUSH,
  lineOf,
  packet,
  protocolError,
  readSection,
  type Service,
  ZERO_ID,
} from "./pkt-line.js";
import { HttpClient } from "./request.js";

export async function openGitHost(url: URL, token: string | undefined, inbox: Inbox): Promise<Remote> {
  return new GitHost(new HttpClient(url, authorization(url, token), inbox.call), inbox);
}

interface Advertisement {
  readonly tips: Map<string, ObjectId>;
  readonly capabilities: ReadonlySet<string>;
}

/**
 * A repository behind Git's smart HTTP protocol. isomorphic-git reads what it advertises. The transfers are made
 * here, since that library's `fetch` and `push` read the whole history and move refs before they check anything.
 */
class GitHost implements Remote {
  readonly #http: HttpClient;
  readonly #inbox: Inbox;
  readonly #tracking: Tracking;
  #tips: Map<string, ObjectId> | undefined;

  constructor(http: HttpClient, inbox: Inbox) {
    this.#http = http;
    this.#inbox = inbox;
    this.#tracking = new Tracking(inbox);
    this.#tips = this.#tracking.load();
  }

  async fetch(): Promise<Branches> {
    const inbox = this.#inbox;
    const advertised = await this.#discover("git-upload-pack");
    inbox.objects.refresh();
    const branches = await inbox.sortOut(advertised.tips, async (tips) => {
      const wants = tips.filter((id) => !inbox.objects.has(id));
      const objects =
        wants.length > 0 ? await inbox.unpack(await this.#download(wants, advertised)) : inbox.objects;
      await inbox.admit(objects, tips);
    });
    this.#remember(branches.tips);
    return branches;
  }

  async push({ branch, expected, next }: Update): Promise<boolean> {
    const { call, repo } = this.#inbox;
    const { tips, capabilities } = await this.#discover("git-receive-pack");
    if (tips.get(branch) !== expected) return false;
    // A branch that has moved on still holds the commit at which it was just fetched.
    const passed = [...(this.#tips ?? [])].filter(([name]) => tips.has(name)).map(([, id]) => id);
    const haves = this.#inbox.known([...tips.values(), ...passed]);
    const pack = await packFor(repo, [next], haves, call.ticker("packing"), !capabilities.has("no-thin"));
    const command = `${expected ?? ZERO_ID} ${next} ${HEADS}${branch}\0report-status side-band-64k`;
    const answer = await this.#http.post("git-receive-pack", Buffer.concat([packet(command), FLUSH, pack]));

    const { data, notes } = this.#demultiplex(answer);
    const [unpacked = "", result = ""] = readSection(data).packets.map(lineOf);
    if (result === `ok ${HEADS}${branch}`) {
      this.#remember(new Map(this.#tips).set(branch, next));
      return true;
    }
    if (!unpacked.startsWith("unpack ")) throw protocolError("a push was not answered");
    const reason =
      unpacked === "unpack ok"
        ? result.slice(`ng ${HEADS}${branch} `.length)
        : unpacked.slice("unpack ".length);
    // Hosts word a lost race as they like, so look whether the branch has moved.
    const isBusy = /^(failed to (update ref|lock)|cannot lock ref)/.test(reason);
    if (isBusy || (await this.#discover("git-receive-pack")).tips.get(branch) !== expected) return false;
    throw call.declined(`${reason} ${notes}`, "FORBIDDEN");
  }

  async close(): Promise<void> {
    this.#http.close();
  }

  async #discover(service: Service): Promise<Advertisement> {
    const { call } = this.#inbox;
    const body = await this.#http.get(`info/refs?service=${service}`);
    const unfit = (): MrdtError =>
      call.error("NOT_A_STORE", "does not answer as a SHA-1 Git repository over smart HTTP");
    const info = await getRemoteInfo2({
      url: "http://fetched.invalid",
      http: {
        request: async ({ url }) => ({
          url,
          statusCode: 200,
          statusMessage: "",
          headers: {},
          body: once(body),
        }),
      },
      forPush: service === "git-receive-pack",
      protocolVersion: 1,
    }).catch(() => Promise.reject(unfit()));
    // That library takes a list that is cut short for a whole one. An empty repository may name no capability.
    const isWhole = readSection(readSection(body).rest).isFlushed;
    if (!isWhole || (info.refs?.length && !info.capabilities["side-band-64k"])) throw unfit();
    const heads = (info.refs ?? []).filter(({ ref }) => ref.startsWith(HEADS));
    if (!heads.every(({ oid }) => isObjectId(oid))) throw unfit();
    const tips = new Map(heads.map(({ ref, oid }) => [ref.slice(HEADS.length), oid]));
    return { tips, capabilities: new Set(Object.keys(info.capabilities)) };
  }

  async #download(wants: readonly ObjectId[], { tips, capabilities }: Advertisement): Promise<Buffer> {
    const haves = this.#inbox.known([
      ...tips.values(),
      ...(this.#tips?.values() ?? this.#tracking.guesses()),
    ]);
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
    if (refusal.length > 0) throw this.#inbox.call.declined(refusal.toString(), "DAMAGED");
    return { data: band(BAND.data), notes: band(BAND.progress).toString() };
  }

  #remember(tips: Map<string, ObjectId>): void {
    this.#tips = tips;
    this.#tracking.save(tips);
  }
}

async function* once(body: Buffer): AsyncIterableIterator<Uint8Array> {
  yield body;
}
