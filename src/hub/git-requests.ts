import { protocolError } from "../errors.js";
import { isObjectId, type ObjectId } from "../git/object.js";
import { KEYS } from "../git/refs/refs.js";
import { CLAIM, lineOf, readSection, SERIALIZABLE } from "../remote/http/pkt-line.js";
import type { Claim } from "../sync/transport.js";

export interface UploadRequest {
  readonly wants: ObjectId[];
  readonly haves: ObjectId[];
  /** Whether the client wants its pack now, and not just to hear which commits are common. */
  readonly done: boolean;
  readonly capabilities: ReadonlySet<string>;
}

export interface Command {
  readonly from: ObjectId;
  readonly to: ObjectId;
  readonly ref: string;
}

export interface ReceiveRequest {
  readonly commands: Command[];
  readonly capabilities: ReadonlySet<string>;
  /** With a claim, the last command is the push, and the others name its keys. */
  readonly claim: Claim | undefined;
  readonly pack: Buffer;
}

export function parseUploadRequest(body: Buffer): UploadRequest {
  const first = readSection(body);
  const wants = first.packets.map((payload) => /^want ([0-9a-f]{40})(?: (.*))?$/.exec(lineOf(payload)));
  const lines: string[] = [];
  for (let { rest } = first; rest.length > 0; ) {
    const section = readSection(rest);
    for (const payload of section.packets) lines.push(lineOf(payload));
    rest = section.rest;
  }
  const done = lines.at(-1) === "done";
  const haves = (done ? lines.slice(0, -1) : lines).map((line) => /^have ([0-9a-f]{40})$/.exec(line));
  if (wants.includes(null) || haves.includes(null))
    throw protocolError("only want, have and done are understood");
  const ids = (matches: typeof wants): ObjectId[] => [
    ...new Set(matches.map((match) => match?.[1] as string)),
  ];
  return { wants: ids(wants), haves: ids(haves), done, capabilities: new Set(wants[0]?.[2]?.split(" ")) };
}

export function parseReceiveRequest(body: Buffer): ReceiveRequest {
  const { packets, rest, isFlushed } = readSection(body);
  if (!isFlushed) throw protocolError("the list of commands has no end");
  const lines = packets.map((payload) => lineOf(payload).split("\0"));
  const commands = lines.map(([line = ""]) => {
    const [, from, to, ref] = /^([0-9a-f]{40}) ([0-9a-f]{40}) (.+)$/.exec(line) ?? [];
    if (!from || !to || !ref) throw protocolError("a command is malformed");
    return { from, to, ref };
  });
  const capabilities = new Set(lines[0]?.[1]?.split(" "));
  return { commands, capabilities, claim: claimOf(commands, capabilities), pack: rest };
}

/** Of a capability that is given as `name=value`. */
export function capabilityValue(capabilities: ReadonlySet<string>, name: string): string | undefined {
  return [...capabilities].find((each) => each.startsWith(`${name}=`))?.slice(name.length + 1);
}

function claimOf(commands: readonly Command[], capabilities: ReadonlySet<string>): Claim | undefined {
  const edit = capabilityValue(capabilities, CLAIM);
  if (edit === undefined) return undefined;
  const keys = commands.slice(0, -1);
  if (!isObjectId(edit) || !keys.every(({ ref, to }) => ref.startsWith(KEYS) && to === edit))
    throw protocolError("a claim is malformed");
  return {
    edit,
    keys: keys.map(({ ref }) => ref.slice(KEYS.length)),
    serializable: capabilities.has(SERIALIZABLE),
  };
}
