import { damaged, describeValue, MrdtError } from "../errors.js";
import { type GitObject, makeObject, type ObjectId } from "../git/object.js";
import { isBranchName } from "../git/refs/branch-name.js";
import { clockOf, type Stamp } from "../type/stamp.js";

/** What a commit says. The *root* holds the empty value, an *edit* is made by `update`, and a *merge* adds none. */
export interface CommitFields {
  readonly tree: ObjectId;
  readonly parents: readonly ObjectId[];
  readonly replica: string;
  /** Seconds since 1970, for people to read. Nothing depends on it. */
  readonly time: number;
  readonly message: string;
  /** The number of edits on the longest path down to the root. Merges do not count. */
  readonly generation: number;
  /** Makes the commit unique. Its clock is greater than every parent's. The root has none. */
  readonly stamp?: Stamp | undefined;
  /** Of an edit: a distant ancestor, by which searches cross long histories. */
  readonly skip?: ObjectId | undefined;
  /** Of an edit that takes another back. */
  readonly reverses?: Reverses | undefined;
  /** Of a merge. */
  readonly heads?: readonly ObjectId[] | undefined;
}

export interface Reverses {
  /** A redo takes back an undo. */
  readonly verb: "Revert" | "Undo" | "Redo";
  readonly commit: ObjectId;
}

export interface Commit extends CommitFields {
  readonly id: ObjectId;
  readonly kind: "root" | "edit" | "merge";
  readonly clock: number;
  /** The edits of this version that no other descends from, in the order of the merge plan. */
  readonly heads: readonly ObjectId[];
}

const MAX_MESSAGE_BYTES = 64 * 1024;
/** The message of a merge may be longer by this for each parent, which it may name. */
const SOURCE_NAME_BYTES = 1024;
/** Of the parents of a merge, and of its heads. */
const MAX_SIDES = 65_536;

/** The trailers are always the last paragraph, so no message can forge them. */
const COMMIT = new RegExp(
  [
    "^tree (?<tree>[0-9a-f]{40})\n",
    "(?<parents>(?:parent [0-9a-f]{40}\n)*)",
    "author (?<ident>(?<replica>[^<>\n\0 ]+) <> (?<time>0|[1-9]\\d{0,11}) \\+0000)\n",
    "committer \\k<ident>\n\n",
    "(?<message>[^\0]*)\n\n",
    "Mrdt-Generation: (?<generation>0|[1-9]\\d{0,14})\n",
    "(?:Mrdt-Stamp: (?<stamp>[0-9a-z]{11}-[\\w-]{8})\n)?",
    "(?:Mrdt-Skip: (?<skip>[0-9a-f]{40})\n|Mrdt-Heads:(?<heads>(?: [0-9a-f]{40})*)\n)?",
    "(?:Mrdt-(?<verb>Revert|Undo|Redo): (?<reversed>[0-9a-f]{40})\n)?$",
  ].join(""),
);

export function checkMessage(message: unknown): asserts message is string {
  const fits = typeof message === "string" && Buffer.byteLength(message) <= MAX_MESSAGE_BYTES;
  if (fits && message.isWellFormed() && !message.includes("\0")) return;
  throw new MrdtError(
    "INVALID_ARGUMENT",
    `A message must be text of at most ${MAX_MESSAGE_BYTES} bytes, with no NUL and no lone surrogate, ` +
      `but got ${describeValue(message)}.`,
  );
}

/** Refuses a commit that says more than a replica may. */
export function checkLimits(commit: Commit): void {
  const { id, kind, replica, message, parents, heads } = commit;
  const refuse = (what: string): never => {
    throw damaged(`commit ${id} ${what}`);
  };
  if (parents.length > MAX_SIDES || heads.length > MAX_SIDES)
    refuse(`has more than ${MAX_SIDES} parents or heads`);
  if (kind === "merge" && new Set(parents).size < parents.length) refuse("has one parent twice");
  const limit = MAX_MESSAGE_BYTES + (kind === "merge" ? SOURCE_NAME_BYTES * parents.length : 0);
  if (Buffer.byteLength(message) > limit) refuse(`has a message of more than ${limit} bytes`);
  if (!isBranchName(replica)) refuse("has an author that is no replica's name");
}

export function makeCommit(fields: CommitFields): { commit: Commit; object: GitObject } {
  const { tree, parents, replica, time, message, generation, stamp, skip, heads, reverses } = fields;
  const ident = `${replica} <> ${time} +0000`;
  let text = `tree ${tree}\n`;
  for (const parent of parents) text += `parent ${parent}\n`;
  text += `author ${ident}\ncommitter ${ident}\n\n${message}\n\nMrdt-Generation: ${generation}\n`;
  if (stamp) text += `Mrdt-Stamp: ${stamp}\n`;
  if (skip) text += `Mrdt-Skip: ${skip}\n`;
  if (heads && parents.length > 1) text += `${["Mrdt-Heads:", ...heads].join(" ")}\n`;
  if (reverses) text += `Mrdt-${reverses.verb}: ${reverses.commit}\n`;
  const object = makeObject("commit", Buffer.from(text));
  return { commit: complete(object.id, fields), object };
}

export function parseCommit({ id, data }: GitObject): Commit {
  const found = COMMIT.exec(data.toString())?.groups;
  if (!found) throw damaged(`commit ${id} was not made by mrdt`);
  const commit = complete(id, {
    tree: found.tree as string,
    parents: found.parents?.match(/[0-9a-f]{40}/g) ?? [],
    replica: found.replica as string,
    time: Number(found.time),
    message: found.message as string,
    generation: Number(found.generation),
    stamp: found.stamp,
    skip: found.skip,
    heads: found.heads?.split(" ").slice(1),
    reverses: found.reversed ? { verb: found.verb as Reverses["verb"], commit: found.reversed } : undefined,
  });
  const { kind, stamp, clock } = commit;
  const isWhole =
    (kind === "merge") === (found.heads !== undefined) &&
    (kind === "root") === (stamp === undefined) &&
    (kind === "edit" || !commit.reverses) &&
    Number.isSafeInteger(clock);
  if (!isWhole) throw damaged(`commit ${id} has trailers that do not fit it`);
  return commit;
}

function complete(id: ObjectId, fields: CommitFields): Commit {
  const { tree, parents, replica, time, message, generation, stamp, skip, reverses } = fields;
  const kind = parents.length === 0 ? "root" : parents.length === 1 ? "edit" : "merge";
  const heads = kind === "edit" ? [id] : (fields.heads ?? []);
  const clock = stamp ? clockOf(stamp) : 0;
  return { id, kind, tree, parents, replica, time, message, generation, stamp, clock, skip, heads, reverses };
}

/** The order of the merge plan: by generation, then by id. */
export function oldestFirst(a: Commit, b: Commit): number {
  return a.generation - b.generation || (a.id < b.id ? -1 : a.id > b.id ? 1 : 0);
}
