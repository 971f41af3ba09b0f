import type { MrdtError } from "../../errors.js";
import type { ObjectId } from "../../git/object.js";
import { HEADS, KEYS } from "../../git/refs/refs.js";
import type { Call } from "../call.js";
import { brokenOff, checkNoError } from "./answer.js";
import { PacketReader } from "./pkt-line.js";

/** What a host says of itself. Of its refs, only the branches and the keys that were asked for are kept. */
export interface Advertisement {
  readonly tips: Map<string, ObjectId>;
  readonly keys: ReadonlyMap<string, ObjectId>;
  /** Of all keys that it lists. */
  readonly keyCount: number;
  /** Without their values. */
  readonly capabilities: ReadonlySet<string>;
}

const MAX_BRANCHES = 100_000;
/** A hub of the first release has no capability of its own for a fetch. It is known by having just these. */
const FIRST_HUB = "multi_ack_detailed side-band-64k thin-pack ofs-delta no-progress";

export function isHub({ capabilities }: Advertisement): boolean {
  const names = [...capabilities].filter((name) => name !== "symref");
  return names.some((name) => name.startsWith("mrdt-")) || names.join(" ") === FIRST_HUB;
}

/** Reads the answer to `info/refs` in version 0 of Git's protocol. */
export function parseAdvertisement(body: Buffer, wanted: readonly string[], call: Call): Advertisement {
  if (!/^[0-9a-f]{4}(# service=git-|ERR )/.test(body.toString("latin1", 0, 20))) throw unfit(call);
  const reader = new PacketReader(body);
  for (const line of linesOf(reader, call)) if (!line.startsWith("# service=")) throw unfit(call);

  const [tips, keys] = [new Map<string, ObjectId>(), new Map<string, ObjectId>()];
  const isWanted = new Set(wanted);
  let capabilities: Set<string> | undefined;
  let keyCount = 0;
  for (const line of linesOf(reader, call)) {
    if (line.startsWith("shallow ")) continue;
    const [named = "", offered = ""] = line.split("\0", 2);
    const [id, ref] = refOf(named, call);
    capabilities ??= new Set(offered.split(" ").flatMap((each) => each.split("=", 1)[0] || []));
    if (ref.startsWith(HEADS)) addBranch(tips, ref, id, call);
    if (!ref.startsWith(KEYS)) continue;
    keyCount++;
    if (isWanted.has(ref.slice(KEYS.length))) keys.set(ref.slice(KEYS.length), id);
  }
  // An empty repository may name no capability.
  if (tips.size > 0 && !capabilities?.has("side-band-64k")) throw unfit(call);
  return { tips, keys, keyCount, capabilities: capabilities ?? new Set() };
}

export interface Branches {
  readonly tips: Map<string, ObjectId>;
  /** The ref that each symbolic one among them stands for, if the host has told. */
  readonly targets?: Map<string, string>;
}

/** Reads the answer to `ls-refs` in version 2. */
export function parseBranches(body: Buffer, call: Call): Branches {
  const [tips, targets] = [new Map<string, ObjectId>(), new Map<string, string>()];
  for (const line of linesOf(new PacketReader(body), call)) {
    const [id, ref] = refOf(line, call);
    if (!ref.startsWith(HEADS)) continue;
    addBranch(tips, ref, id, call);
    const target = / symref-target:([^ ]+)/.exec(line)?.[1];
    if (target) targets.set(ref.slice(HEADS.length), target);
  }
  return { tips, targets };
}

function* linesOf(reader: PacketReader, call: Call): Generator<string> {
  for (const line of reader.section(() => brokenOff(call))) {
    checkNoError(line, call);
    yield line;
  }
}

function refOf(line: string, call: Call): [id: ObjectId, ref: string] {
  const [, id = "", ref = ""] = /^([0-9a-f]+) ([^ ]+)/.exec(line) ?? [];
  if (id.length === 40) return [id, ref];
  if (id.length !== 64) throw unfit(call);
  const what =
    "is a SHA-256 repository, and a store needs SHA-1. Make one with git init --object-format=sha1";
  throw call.error("NOT_A_STORE", what);
}

function addBranch(tips: Map<string, ObjectId>, ref: string, id: ObjectId, call: Call): void {
  if (tips.set(ref.slice(HEADS.length), id).size > MAX_BRANCHES)
    throw call.error("TOO_LARGE", `lists more than ${MAX_BRANCHES} branches`);
}

function unfit(call: Call): MrdtError {
  return call.error("NOT_A_STORE", "does not answer as a SHA-1 Git repository over smart HTTP");
}
