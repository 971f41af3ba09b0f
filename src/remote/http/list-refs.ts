import { HEADS } from "../../git/refs/refs.js";
import type { Receiver } from "../receive.js";
import { type Advertisement, type Branches, parseAdvertisement, parseBranches } from "./advertisement.js";
import { FLUSH, packet, type Service } from "./pkt-line.js";
import type { HttpClient } from "./request.js";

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

  /** Without `keys`, none may be counted, and the capabilities be those of an earlier answer. */
  async get(service: Service, keys?: readonly string[]): Promise<Advertisement> {
    const { call, repo } = this.#receiver;
    const { cacheFiles } = repo.git;
    const cacheKey = `many keys ${service} ${call.label}`;
    const remembered = cacheFiles.get(cacheKey);
    if (!keys && remembered?.endsWith("\n")) {
      const { tips } = await this.#branches();
      return { tips, keys: new Map(), keyCount: 0, capabilities: new Set(remembered.trim().split(" ")) };
    }
    const advertised = parseAdvertisement(
      await this.#http.get(`info/refs?service=${service}`),
      keys ?? [],
      call,
    );
    if (advertised.keyCount >= MANY_KEYS)
      cacheFiles.set(cacheKey, `${[...advertised.capabilities].join(" ")}\n`);
    return advertised;
  }

  /** The targets of the branches that are symbolic refs. Only version 2 tells. */
  async symbolicBranches(): Promise<Branches["targets"]> {
    return (await this.#branches()).targets;
  }

  async #branches(): Promise<Branches> {
    const { call } = this.#receiver;
    if (!this.#speaksVersion2) {
      const body = await this.#http.get("info/refs?service=git-upload-pack", VERSION_2);
      this.#speaksVersion2 = /^(001e# service=git-upload-pack\n0000)?000eversion 2\n/.test(
        body.toString("latin1", 0, 48),
      );
      if (!this.#speaksVersion2) return { tips: parseAdvertisement(body, [], call).tips };
    }
    const request = Buffer.concat([
      packet("command=ls-refs\n"),
      DELIMITER,
      packet("symrefs\n"),
      packet(`ref-prefix ${HEADS}\n`),
      FLUSH,
    ]);
    return parseBranches(await this.#http.post("git-upload-pack", request, { headers: VERSION_2 }), call);
  }
}
