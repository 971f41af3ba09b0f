import { getRemoteInfo2 } from "isomorphic-git";
import type { MrdtError } from "../../errors.js";
import { isObjectId, type ObjectId } from "../../git/object.js";
import { HEADS, KEYS } from "../../git/refs/refs.js";
import type { Receiver } from "../receive.js";
import { FLUSH, lineOf, packet, readSection, type Service } from "./pkt-line.js";
import type { HttpClient } from "./request.js";

export interface Advertisement {
  readonly tips: Map<string, ObjectId>;
  readonly keys: ReadonlyMap<string, ObjectId>;
  readonly capabilities: ReadonlySet<string>;
}

/** From so many keys on, a further round trip costs less than their lines. */
const MANY_KEYS = 100;
const VERSION_2 = { "git-protocol": "version=2" };
const DELIMITER = Buffer.from("0001");

/**
 * Asks a host for its refs. Version 0 of Git's protocol lists them all. Once a host has shown many keys, its
 * capabilities are remembered, and its branches alone are asked for, by version 2.
 */
export class RefLister {
  readonly #http: HttpClient;
  readonly #receiver: Receiver;
  #speaksVersion2 = false;

  constructor(http: HttpClient, receiver: Receiver) {
    this.#http = http;
    this.#receiver = receiver;
  }

  /** Without `withKeys` the keys may be left out, and the capabilities be those of an earlier answer. */
  async get(service: Service, withKeys = false): Promise<Advertisement> {
    const { cacheFiles } = this.#receiver.repo.git;
    const cacheKey = `many keys ${service} ${this.#receiver.call.label}`;
    const remembered = cacheFiles.get(cacheKey);
    if (!withKeys && remembered?.endsWith("\n"))
      return {
        tips: await this.#branches(),
        keys: new Map(),
        capabilities: new Set(remembered.trim().split(" ")),
      };
    const advertised = await this.#parse(service, await this.#http.get(`info/refs?service=${service}`));
    if (advertised.keys.size >= MANY_KEYS)
      cacheFiles.set(cacheKey, `${[...advertised.capabilities].join(" ")}\n`);
    return advertised;
  }

  async #branches(): Promise<Map<string, ObjectId>> {
    if (!this.#speaksVersion2) {
      const body = await this.#http.get("info/refs?service=git-upload-pack", VERSION_2);
      this.#speaksVersion2 = /^(001e# service=git-upload-pack\n0000)?000eversion 2\n/.test(
        body.toString("latin1", 0, 48),
      );
      if (!this.#speaksVersion2) return (await this.#parse("git-upload-pack", body)).tips;
    }
    const request = Buffer.concat([
      packet("command=ls-refs\n"),
      DELIMITER,
      packet(`ref-prefix ${HEADS}\n`),
      FLUSH,
    ]);
    const { packets, isFlushed } = readSection(
      await this.#http.post("git-upload-pack", request, { headers: VERSION_2 }),
    );
    const refs = packets
      .map((payload) => lineOf(payload).split(" "))
      .map(([oid = "", ref = ""]) => ({ oid, ref }));
    if (!isFlushed || !refs.every(({ oid }) => isObjectId(oid))) throw this.#unfit();
    return this.#under(HEADS, refs);
  }

  async #parse(service: Service, body: Buffer): Promise<Advertisement> {
    const { refs = [], capabilities } = await getRemoteInfo2({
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
    }).catch(() => Promise.reject(this.#unfit()));
    // That library takes a list that is cut short for a whole one. An empty repository may name no capability.
    const isWhole = readSection(readSection(body).rest).isFlushed;
    if (!isWhole || (refs.length > 0 && !capabilities["side-band-64k"])) throw this.#unfit();
    return {
      tips: this.#under(HEADS, refs),
      keys: this.#under(KEYS, refs),
      capabilities: new Set(Object.keys(capabilities)),
    };
  }

  #under(
    folder: string,
    all: readonly { readonly ref: string; readonly oid: string }[],
  ): Map<string, ObjectId> {
    const refs = all.filter(({ ref }) => ref.startsWith(folder));
    if (!refs.every(({ oid }) => isObjectId(oid))) throw this.#unfit();
    return new Map(refs.map(({ ref, oid }) => [ref.slice(folder.length), oid]));
  }

  #unfit(): MrdtError {
    return this.#receiver.call.error(
      "NOT_A_STORE",
      "does not answer as a SHA-1 Git repository over smart HTTP",
    );
  }
}

async function* once(body: Buffer): AsyncIterableIterator<Uint8Array> {
  yield body;
}
