import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { damaged, MrdtError, protocolError, tooLarge } from "../errors.js";
import type { ObjectSource } from "../git/object-source.js";
import { MAX_PACK_BYTES } from "../git/pack/receive.js";
import { HEADS } from "../git/refs/refs.js";
import {
  BAND,
  CLAIM,
  FLUSH,
  FORCE,
  INCOMPLETE,
  INSTALMENTS,
  onBand,
  packet,
  REACHED,
  type Service,
  STALE,
  ZERO_ID,
} from "../remote/http/pkt-line.js";
import type { Receiver } from "../remote/receive.js";
import type { Instalment } from "../sync/instalments.js";
import type { PushResult } from "../sync/transport.js";
import type { Access } from "./auth.js";
import { Denial, READ_ONLY } from "./auth.js";
import { type Command, capabilityValue, parseReceiveRequest, parseUploadRequest } from "./git-requests.js";
import type { Caller, Hub } from "./hub.js";

/** Enough for the wants and haves of 80,000 branches. */
const MAX_UPLOAD_REQUEST_BYTES = 8 * 1024 * 1024;

const CAPABILITIES: Readonly<Record<Service, string>> = {
  "git-upload-pack": `multi_ack_detailed side-band-64k thin-pack ofs-delta no-progress ${INSTALMENTS}`,
  "git-receive-pack": `report-status side-band-64k ofs-delta delete-refs ${CLAIM} ${FORCE}`,
};

const REFUSALS: Readonly<Record<PushResult, string | undefined>> = {
  moved: undefined,
  raced: "failed to update ref",
  stale: STALE,
};

/** Answers version 0 of Git's smart HTTP protocol, under any path. Errors before the answer starts are thrown. */
export async function serveGit(
  hub: Hub,
  access: Access,
  request: IncomingMessage,
  response: ServerResponse,
  maxBytes: number,
): Promise<void> {
  const route = request.method === "POST" ? /\/(git-\w+-pack)$/ : /\/info\/refs\?service=(git-\w+-pack)$/;
  const service = route.exec(request.url ?? "")?.[1];
  if (service !== "git-upload-pack" && service !== "git-receive-pack") {
    throw new Denial(404, "This is an mrdt hub. Sync with it, or clone it with Git.");
  }
  if (service === "git-receive-pack" && !access.canWrite) throw new Denial(403, READ_ONLY);
  const start = (kind: string): ServerResponse =>
    response.writeHead(200, {
      "content-type": `application/x-${service}-${kind}`,
      "cache-control": "no-cache",
    });
  if (request.method !== "POST") {
    const body = await advertise(hub, service);
    return void start("advertisement").end(body);
  }

  if (request.headers["content-type"] !== `application/x-${service}-request`)
    throw new Denial(415, "Not Git's content type.");
  const gone = new AbortController();
  response.on("close", () => gone.abort());
  const answer = (capabilities: ReadonlySet<string>): Answer => {
    const isBanded = capabilities.has("side-band-64k");
    const keepAlive = (): unknown => isBanded && response.write(packet(Buffer.of(BAND.data)));
    start("result");
    return {
      caller: { signal: gone.signal, access, keepAlive },
      line: (text) => response.write(packet(`${text}\n`)),
      note(text) {
        if (isBanded)
          for (const piece of onBand(BAND.progress, Buffer.from(`${text}\n`))) response.write(piece);
      },
      end(data, band = BAND.data) {
        const pieces = !data ? [] : isBanded ? [...onBand(band, data), FLUSH] : [data];
        pipeline(Readable.from(pieces), response, () => {});
      },
    };
  };
  if (service === "git-upload-pack")
    await uploadPack(hub, await readBody(request, MAX_UPLOAD_REQUEST_BYTES), answer);
  else await receivePack(hub, await readBody(request, Math.min(maxBytes, MAX_PACK_BYTES)), answer);
}

/** A response that has begun. */
interface Answer {
  readonly caller: Caller;
  line(text: string): void;
  /** Progress, which comes after all lines. */
  note(text: string): void;
  end(data?: Buffer, band?: number): void;
}

type Begin = (capabilities: ReadonlySet<string>) => Answer;

async function advertise(hub: Hub, service: Service): Promise<Buffer> {
  const { tips, unreadable } = await hub.branches();
  const refs = Array.from(tips, ([name, id]) => `${id} ${HEADS}${name}`);
  let capabilities = CAPABILITIES[service];
  if ([...unreadable.values()].some(({ code }) => code !== "NOT_A_STORE")) capabilities += ` ${INCOMPLETE}`;
  const head = [hub.repo.git.refs.headName(), ...tips.keys()].find(
    (name) => name !== undefined && tips.has(name),
  );
  if (service === "git-upload-pack" && head !== undefined) {
    refs.unshift(`${tips.get(head)} HEAD`);
    capabilities += ` symref=HEAD:${HEADS}${head}`;
  }
  const [first = `${ZERO_ID} capabilities^{}`, ...others] = refs;
  const lines = [`${first}\0${capabilities}`, ...others].map((line) => packet(`${line}\n`));
  return Buffer.concat([packet(`# service=${service}\n`), FLUSH, ...lines, FLUSH]);
}

async function uploadPack(hub: Hub, body: Buffer, begin: Begin): Promise<void> {
  const { wants, haves, done, capabilities } = parseUploadRequest(body);
  // The branches may have been listed by another process over the same storage.
  await hub.branches();
  const { caller, line, note, end } = begin(capabilities);
  if (wants.length === 0) return end();
  const common = hub.repo.knownCommits(haves);
  if (capabilities.has("multi_ack_detailed")) for (const id of common) line(`ACK ${id} common`);
  line(done && common.length > 0 ? `ACK ${common.at(-1)}` : "NAK");
  if (!done) return end();
  try {
    if (!wants.every((id) => hub.repo.objects.has(id)))
      throw damaged("a commit that was asked for is missing");
    const bytes = Number(capabilityValue(capabilities, INSTALMENTS));
    const first: Instalment | undefined =
      bytes > 0 ? (await hub.instalments(caller, wants, common, bytes).next()).value : undefined;
    if (first && !first.isLast) note([REACHED, ...first.reached].join(" "));
    end(await hub.pack(caller, first?.reached ?? wants, common, capabilities.has("thin-pack")));
  } catch (error) {
    end(Buffer.from(hub.explain(error)), BAND.error);
  }
}

async function receivePack(hub: Hub, body: Buffer, begin: Begin): Promise<void> {
  const { commands, capabilities, claim, pack } = parseReceiveRequest(body);
  const { caller, end } = begin(capabilities);
  // Git tries the connection with no command before it sends a large pack.
  if (commands.length === 0) return end();
  let unpacked: Promise<ObjectSource> | undefined;
  const unpack = (receiver: Receiver): Promise<ObjectSource> => {
    unpacked ??= receiver.openPack(pack);
    return unpacked;
  };
  const apply = async ({ from, to, ref }: Command): Promise<PushResult> => {
    if (!ref.startsWith(HEADS))
      throw new MrdtError("INVALID_NAME", `A hub keeps only branches, under ${HEADS}.`);
    const branch = ref.slice(HEADS.length);
    if (to !== ZERO_ID)
      return hub.push(
        caller,
        { branch, expected: from === ZERO_ID ? undefined : from, next: to, claim },
        unpack,
      );
    await hub.remove(caller, { branch, force: capabilities.has(FORCE) });
    return "moved";
  };
  const report = ["unpack ok"];
  for (const together of claim ? [commands] : commands.map((command) => [command])) {
    const refusal = await apply(together.at(-1) as Command).then(
      (outcome) => REFUSALS[outcome],
      (error: unknown) => hub.explain(error),
    );
    for (const { ref } of together)
      report.push(refusal ? `ng ${ref} ${refusal.replaceAll("\n", " ")}` : `ok ${ref}`);
  }
  end(Buffer.concat([...report.map((line) => packet(`${line}\n`)), FLUSH]));
}

async function readBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  if (Number(request.headers["content-length"]) > limit) throw tooLarge("The request", limit);
  const isZipped = /^(x-)?gzip$/.test(request.headers["content-encoding"] ?? "");
  const stream: Readable = isZipped ? pipeline(request, createGunzip(), () => {}) : request;
  const pieces: Buffer[] = [];
  let size = 0;
  try {
    for await (const piece of stream.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += piece.length;
      if (size > limit) break;
      pieces.push(piece);
    }
  } catch {
    throw protocolError("the request is cut short, or does not inflate");
  }
  if (size > limit) throw tooLarge("The request", limit);
  return Buffer.concat(pieces);
}
