import { protocolError } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { RemoteError } from "../../sync/transport.js";
import type { Call } from "../call.js";
import { brokenOff, isBusy, readBands } from "./answer.js";
import { FLUSH, PacketReader, packet, ZERO_ID } from "./pkt-line.js";
import type { HttpClient } from "./request.js";

/** Moves a ref. Without `from` it makes it, and without `to` it deletes it. */
export interface Command {
  readonly ref: string;
  readonly from?: ObjectId | undefined;
  readonly to?: ObjectId | undefined;
}

interface Push {
  readonly commands: readonly Command[];
  readonly capabilities?: readonly string[];
  readonly pack?: Buffer;
  /** It is not sent again, even if its connection turns out to be closed. */
  readonly isOnce?: boolean;
}

export interface Report {
  /** The host's reason for each ref that it did not move. */
  readonly refused: ReadonlyMap<string, string>;
  /** What it and its hooks said besides. */
  readonly notes: string;
}

/** Asks a host to move refs, and reads what became of each. A host that is busy, or wants less, makes it throw. */
export async function sendCommands(http: HttpClient, call: Call, push: Push): Promise<Report> {
  const { commands, capabilities = [], pack = Buffer.alloc(0), isOnce = false } = push;
  const asked = ["report-status", "side-band-64k", ...capabilities].join(" ");
  const lines = commands.map(({ ref, from = ZERO_ID, to = ZERO_ID }, i) =>
    packet(`${from} ${to} ${ref}${i === 0 ? `\0${asked}` : ""}`),
  );
  const request = Buffer.concat([...lines, FLUSH, pack]);
  const { data, notes } = readBands(
    await http.post("git-receive-pack", request, { repeatable: !isOnce }),
    call,
  );

  const [unpacked = "", ...results] = reportLines(data, commands.length, () => brokenOff(call, notes));
  if (!unpacked.startsWith("unpack ")) throw protocolError("a push was not answered");
  if (unpacked !== "unpack ok") {
    const reason = unpacked.slice("unpack ".length);
    const said = `${reason} ${notes}`;
    if (isBusy(said)) throw new RemoteError(call.error("UNREACHABLE", "is busy", said), { isFinal: true });
    if (notes.includes("exceeds maximum allowed size")) throw call.refusal(413, notes, {});
    return { refused: new Map(commands.map(({ ref }) => [ref, reason])), notes };
  }
  const refused = new Map<string, string>();
  for (const { ref } of commands) {
    if (results.includes(`ok ${ref}`)) continue;
    const line = results.find((each) => each.startsWith(`ng ${ref} `));
    if (!line) throw protocolError("a ref of a push was not answered");
    refused.set(ref, line.slice(`ng ${ref} `.length));
  }
  return { refused, notes };
}

/** Of an atomic push, one ref has the reason, and the others only say that it failed. */
export function reasonOf({ refused }: Report): string {
  const reasons = [...refused.values()];
  return reasons.find((each) => each !== "atomic push failure") ?? reasons[0] ?? "";
}

/** One line on the pack, and then one for each command. */
function reportLines(data: Buffer, commands: number, unended: () => Error): string[] {
  const lines: string[] = [];
  for (const line of new PacketReader(data).section(unended))
    if (lines.push(line) > 1 + commands) throw protocolError("a report has more lines than its push");
  return lines;
}
