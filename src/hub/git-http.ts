import type { ServerResponse } from "node:http";
import { pipeline, Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { damaged, MrdtError } from "../errors.js";
import type { ObjectId } from "../git/object.js";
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
import { NO_UPGRADE } from "../remote/ws/messages.js";
import type { Instalment } from "../sync/instalments.js";
import type { PushResult } from "../sync/transport.js";
import { type Access, Denial, READ_ONLY } from "./auth.js";
import { type Command, capabilityValue, parseReceiveRequest, parseUploadRequest } from "./git-requests.js";
import type { Caller, Hub } from "./hub.js";
import { readBody } from "./request-body.js";
import type { Exchange } from "./request-queue.js";

/** Enough for the wants and haves of 80,000 branches. */
const MAX_UPLOAD_REQUEST_BYTES = 8 * 1024 * 1024;
const SLICE_BYTES = 64 * 1024;
/** So many haves are looked up before other clients get a turn. */
const HAVES_AT_ONCE = 1000;
/** A command that is refused may have had the whole pack checked in vain. After so many, the rest are not tried. */
const MAX_REFUSALS = 8;
const NOT_TRIED = `FORBIDDEN: Not tried, since ${MAX_REFUSALS} other refs of this push were refused.`;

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
  { request, response, gone }: Exchange,
  maxBytes: number,
): Promise<void> {
  if (request.headers["sec-websocket-key"] !== undefined) throw new Denial(426, NO_UPGRADE);
  const route =
    request.method === "POST" ? /\/(git-\w+-pack)\/?$/ : /\/info\/refs\/?\?service=(git-\w+-pack)$/;
  const service = route.exec(request.url ?? "")?.[1];
  if (service !== "git-upload-pack" && service !== "git-receive-pack") {
    throw new Denial(404, "This is an mrdt hub. Sync with it, or clone it with Git.");
  }
  if (service === "git-receive-pack" && !access.canWrite) throw new Denial(403, READ_ONLY);
  const start = (kind: string): ServerResponse =>
    response.writeHead(200, {
      "content-type": `application/x-${service}-${kind}`,
      "cache-control": "no-cache",
      // Or nginx holds back the keep-alives until its buffer is full.
      "x-accel-buffering": "no",
    });
  if (request.method !== "POST") {
    const body = await advertise(hub, service);
    return void pipeline(
      Readable.from(slices(body), { objectMode: false }),
      start("advertisement"),
      () => {},
    );
  }

  if (request.headers["content-type"] !== `application/x-${service}-request`)
    throw new Denial(415, "Not Git's content type.");
  const answer = (capabilities: ReadonlySet<string>): Answer => {
    const isBanded = capabilities.has("side-band-64k");
    const keepAlive = (): unknown =>
      isBanded && !response.writableNeedDrain && response.write(packet(Buffer.of(BAND.data)));
    start("result");
    return {
      caller: { signal: gone, access, keepAlive },
      lines: (texts) => response.write(Buffer.concat(texts.map((text) => packet(`${text}\n`)))),
      note(text) {
        if (isBanded)
          for (const piece of onBand(BAND.progress, Buffer.from(`${text}\n`))) response.write(piece);
      },
      end(data, band = BAND.data) {
        const pieces = !data ? [] : isBanded ? banded(band, data) : slices(data);
        pipeline(Readable.from(pieces, { objectMode: false }), response, () => {});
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
  lines(texts: readonly string[]): void;
  /** Progress, which comes after all lines. */
  note(text: string): void;
  end(data?: Buffer, band?: number): void;
}

type Begin = (capabilities: ReadonlySet<string>) => Answer;

/** An answer is written piece by piece, so that it shows whether the client reads. */
function* slices(data: Buffer): Generator<Buffer> {
  for (let at = 0; at < data.length; at += SLICE_BYTES) yield data.subarray(at, at + SLICE_BYTES);
}

function* banded(band: number, data: Buffer): Generator<Buffer> {
  yield* onBand(band, data);
  yield FLUSH;
}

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
  const { caller, lines, note, end } = begin(capabilities);
  if (wants.length === 0) return end();
  const common: ObjectId[] = [];
  for (let at = 0; at < haves.length && !caller.signal.aborted; at += HAVES_AT_ONCE) {
    if (at > 0) await setImmediate();
    common.push(...hub.repo.knownCommits(haves.slice(at, at + HAVES_AT_ONCE)));
  }
  const acks = capabilities.has("multi_ack_detailed") ? common.map((id) => `ACK ${id} common`) : [];
  lines([...acks, done && common.length > 0 ? `ACK ${common.at(-1)}` : "NAK"]);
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
  let refusals = 0;
  for (const together of claim ? [commands] : commands.map((command) => [command])) {
    const refusal =
      refusals >= MAX_REFUSALS
        ? NOT_TRIED
        : await apply(together.at(-1) as Command).then(
            (outcome) => REFUSALS[outcome],
            (error: unknown) => hub.explain(error),
          );
    if (refusal) refusals++;
    for (const { ref } of together)
      report.push(refusal ? `ng ${ref} ${refusal.replaceAll("\n", " ")}` : `ok ${ref}`);
  }
  end(Buffer.concat([...report.map((line) => packet(`${line}\n`)), FLUSH]));
}
