import { damaged, MrdtError } from "../../errors.js";
import { type GitObject, isObjectId, makeObject, type ObjectId } from "../../git/object.js";
import type { ObjectSource } from "../../git/object-source.js";
import type { Description } from "../../type/contract.js";
import { HEADER_FILE } from "../../type/encoding/chunk.js";
import { isArray, isObject, nestsDeeper, type State, sortKeys } from "../../type/encoding/state.js";

/*
 * The header, `mrdt.json`, gives the format version and the type. It is in the root tree of every commit.
 * Every format keeps it there, with its `format` field, so that older releases can tell what they cannot read.
 */

export const FORMAT = 1;

const MAX_HEADER_BYTES = 4 * 1024 * 1024;
/** Room for the deepest state within a description, and far below what overflows the stack. */
const MAX_DEPTH = 640;
const MAX_WEIGHT = 2 ** 20;

export function makeHeader(type: Description): GitObject {
  return makeObject("blob", Buffer.from(`${JSON.stringify(sortKeys({ format: FORMAT, type }), null, 2)}\n`));
}

/** The description in a header, if this release can read the format. `where` names the store. */
export function parseHeader(data: Buffer, where: string): State {
  if (data.length > MAX_HEADER_BYTES)
    throw damaged(`the ${HEADER_FILE} of ${where} has more than ${MAX_HEADER_BYTES} bytes`);
  let header: State;
  try {
    header = JSON.parse(data.toString());
  } catch (cause) {
    throw damaged(`the ${HEADER_FILE} of ${where} is not JSON`, cause);
  }
  const { format, type } = isObject(header) ? header : {};
  if (typeof format === "number" && format > FORMAT) {
    throw new MrdtError(
      "NEWER_FORMAT",
      `The format of ${where} is version ${format}, and this release reads up to version ${FORMAT}. Upgrade mrdt.`,
    );
  }
  if (format !== FORMAT || !isObject(type)) throw damaged(`the ${HEADER_FILE} of ${where} is malformed`);
  if (nestsDeeper(type, MAX_DEPTH) || weightOf(type) > MAX_WEIGHT)
    throw damaged(`the type in the ${HEADER_FILE} of ${where} is nested too deeply`);
  return type;
}

/**
 * The number of types in a description, each counted as often as reading or comparing an empty value may visit it.
 * A relation has a value for each of its `keys`, and a `defaultMap` looks at an entry twice.
 */
function weightOf(part: State): number {
  if (!isObject(part) && !isArray(part)) return 0;
  const within = Object.values(part).reduce<number>((sum, each) => sum + weightOf(each), 0);
  if (isArray(part) || typeof part.kind !== "string") return within;
  const times = part.kind === "entries" && isArray(part.keys) ? part.keys.length : 1;
  return 1 + within * (part.kind === "defaultMap" ? 2 : Math.max(times, 1));
}

/** Assumes nothing of the commit but that it is Git's, so that it can say what else it is. */
export function readHeader(objects: ObjectSource, commit: ObjectId, where: string): State {
  const treeId = /^tree ([0-9a-f]{40})\n/.exec(
    objects.mustGet(commit, "commit").data.toString("latin1"),
  )?.[1];
  if (!treeId) throw damaged(`commit ${commit} has no tree`);
  const { data } = objects.mustGet(treeId, "tree");
  const entry = `100644 ${HEADER_FILE}\0`;
  const at = data.indexOf(entry);
  if (at < 0) {
    const reason = `Commit ${commit} of ${where} has no ${HEADER_FILE}: it is Git's, but not from an mrdt store.`;
    throw new MrdtError("NOT_A_STORE", reason);
  }
  const id = data.toString("hex", at + entry.length, at + entry.length + 20);
  if (!isObjectId(id)) throw damaged(`tree ${treeId} has a malformed entry`);
  return parseHeader(objects.mustGet(id, "blob").data, where);
}
