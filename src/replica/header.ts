import { damaged, MrdtError, type PathKey, quote } from "../errors.js";
import { type GitObject, makeObject, type ObjectId } from "../git/object.js";
import type { ObjectSource } from "../git/object-source.js";
import { HEADER_FILE } from "../type/link.js";
import type { Description } from "../type/mergeable.js";
import { isArray, isObject, own, type State, sameState, sortKeys, unescapeKey } from "../type/state.js";

/*
 * The header, `mrdt.json`, gives the format version and the type. It is in the root tree of every commit.
 * Every format keeps it there, with its `format` field, so that older releases can tell what they cannot read.
 */

export const FORMAT = 1;

export function makeHeader(type: Description): GitObject {
  return makeObject("blob", Buffer.from(`${JSON.stringify(sortKeys({ format: FORMAT, type }), null, 2)}\n`));
}

/** The description in a header, if this release can read the format. `where` names the store. */
export function parseHeader(data: Buffer, where: string): State {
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
  return type;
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
  return parseHeader(objects.mustGet(id, "blob").data, where);
}

export function checkSameType(stored: State, expected: Description, where: string): void {
  if (sameState(stored, expected)) return;
  const [path, found, wanted] = firstMismatch(stored, expected);
  throw new MrdtError(
    "TYPE_MISMATCH",
    `${where} has ${summary(found)}, but this program's type has ${summary(wanted)}. ` +
      "Use the type that the store was made with, or another directory.",
    { path },
  );
}

type Mismatch = [path: PathKey[], found: State | undefined, wanted: State | undefined];

function firstMismatch(found: State | undefined, wanted: State | undefined): Mismatch {
  if (isObject(found) && isObject(wanted) && found.kind === wanted.kind) {
    const [ours, theirs] = [partsOf(found), partsOf(wanted)];
    for (const key of new Set([...ours.keys(), ...theirs.keys()])) {
      if (sameState(ours.get(key), theirs.get(key))) continue;
      const [path, ...types] = firstMismatch(ours.get(key), theirs.get(key));
      return [[key, ...path], ...types];
    }
  }
  return [[], found, wanted];
}

/** The descriptions within a description. `*` stands for every entry of a collection. */
function partsOf({ fields, items, values }: Record<string, State>): Map<PathKey, State | undefined> {
  if (isObject(fields))
    return new Map(Object.keys(fields).map((name) => [unescapeKey(name), own(fields, name)]));
  if (isArray(items)) return new Map(items.entries());
  return new Map([["*", values]]);
}

function summary(type: State | undefined): string {
  if (!isObject(type)) return "nothing";
  const { kind, fields: _fields, items: _items, values: _values, ...details } = type;
  const suffix = Object.keys(details).length > 0 ? ` with ${quote(details).slice(0, 200)}` : "";
  return `the type ${quote(kind)}${suffix}`;
}
