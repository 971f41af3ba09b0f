import type { MrdtError } from "../../errors.js";
import type { Call } from "../call.js";
import { BAND, PacketReader } from "./pkt-line.js";

/** Enough for the commits that an instalment of 80,000 branches has reached. */
const MAX_NOTES_BYTES = 4 * 1024 * 1024;
const ERR = "ERR ";

/** Whether a host's words say that it has too much to do. Git's protocol has no code for that. */
export function isBusy(said: string): boolean {
  return /\bis busy|too busy|due to load|overloaded|rate.limit|too many requests|try again later/i.test(said);
}

/** With such a packet a host gives up on a request. It says nothing of any branch. */
export function checkNoError(line: string, call: Call): void {
  if (line.startsWith(ERR)) throw call.declined(line.slice(ERR.length), "UNREACHABLE");
}

/** A proxy may end an answer early without any sign in HTTP. */
export function brokenOff(call: Call, said?: string): MrdtError {
  return call.error("UNREACHABLE", "broke off its answer", said);
}

/** Parts the bands of an answer to a POST, or throws the host's error. The data is gathered in place, in `answer`. */
export function readBands(answer: Buffer, call: Call): { data: Buffer; notes: string } {
  const reader = new PacketReader(answer);
  const progress = Buffer.allocUnsafe(Math.min(answer.length, MAX_NOTES_BYTES));
  let [dataBytes, noteBytes] = [0, 0];
  const notes = (): string => progress.toString("utf8", 0, noteBytes);
  for (let payload = reader.next(); payload !== null; payload = reader.next()) {
    if (!payload) throw brokenOff(call, notes());
    const band = payload[0];
    if (band === BAND.data) dataBytes += payload.copy(answer, dataBytes, 1);
    else if (band === BAND.progress) noteBytes += payload.copy(progress, noteBytes, 1);
    else if (band === BAND.error) throw fatal(payload.toString("utf8", 1), notes(), call);
    else if (band === ERR.charCodeAt(0)) checkNoError(payload.toString(), call);
  }
  return { data: answer.subarray(0, dataBytes), notes: notes() };
}

/** Git suspects corruption whenever it fails to make a pack, so its notes may know better. */
function fatal(said: string, notes: string, call: Call): MrdtError {
  if (isBusy(notes)) return call.error("UNREACHABLE", "is busy", notes);
  return call.declined(said, /corrupt/i.test(said) ? "DAMAGED" : "UNREACHABLE");
}
