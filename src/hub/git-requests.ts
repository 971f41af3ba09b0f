import { MrdtError, protocolError } from "../errors.js";
import { isObjectId, type ObjectId } from "../git/object.js";
import { KEYS } from "../git/refs/refs.js";
import { CLAIM, FLUSH, lineOf, PacketReader, SERIALIZABLE } from "../remote/http/pkt-line.js";
import type { Claim } from "../sync/transport.js";

/** Each command costs the hub a listing of its branches and a flush. The keys of a claim count too. */
const MAX_COMMANDS = 1024;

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
  const reader = new PacketReader(body);
  const unknown = (): MrdtError => protocolError("only want, have and done are understood");
  const [wants, haves] = [new Set<ObjectId>(), new Set<ObjectId>()];
  let capabilities: Set<string> | undefined;
  for (const line of reader.section(() => protocolError("the list of wants has no end"))) {
    const [, id, asked] = /^want ([0-9a-f]{40})(?: (.*))?$/.exec(line) ?? [];
    if (!id) throw unknown();
    wants.add(id);
    capabilities ??= new Set(asked?.split(" "));
  }
  let [done, isAfterFlush] = [false, false];
  while (!done) {
    const payload = reader.next();
    if (payload === undefined) break;
    if (!payload && isAfterFlush) throw unknown();
    isAfterFlush = !payload;
    if (!payload) continue;
    const line = lineOf(payload);
    if (line === "done") done = true;
    else if (/^have [0-9a-f]{40}$/.test(line)) haves.add(line.slice("have ".length));
    else throw unknown();
  }
  if (reader.rest.length > 0 && !reader.rest.equals(FLUSH))
    throw protocolError("a packet is cut short, or comes after done");
  return { wants: [...wants], haves: [...haves], done, capabilities: capabilities ?? new Set() };
}

export function parseReceiveRequest(body: Buffer): ReceiveRequest {
  const reader = new PacketReader(body);
  const commands: Command[] = [];
  let capabilities = new Set<string>();
  for (const line of reader.section(() => protocolError("the list of commands has no end"))) {
    const [, from, to, ref, asked] = /^([0-9a-f]{40}) ([0-9a-f]{40}) ([^\0\n]+)(?:\0(.*))?$/.exec(line) ?? [];
    if (!from || !to || !ref) throw protocolError("a command is malformed");
    if (commands.length === 0) capabilities = new Set(asked?.split(" "));
    if (commands.push({ from, to, ref }) > MAX_COMMANDS)
      throw new MrdtError("TOO_LARGE", `One push may name at most ${MAX_COMMANDS} refs. Push them in parts.`);
  }
  return { commands, capabilities, claim: claimOf(commands, capabilities), pack: reader.rest };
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
