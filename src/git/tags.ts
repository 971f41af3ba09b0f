import { damaged, describeValue, MrdtError, quote } from "../errors.js";
import type { GitDir } from "./git-dir.js";
import type { ObjectId } from "./object.js";
import { clashOf, isBranchName } from "./refs/branch-name.js";

/** The commit that a tag leads to, through any annotations. Stock Git can also tag trees and blobs. */
export function taggedCommit({ refs, objects }: GitDir, name: string): ObjectId | undefined {
  for (let id = refs.tags.get(name); id !== undefined; ) {
    const object = objects.get(id);
    if (!object) throw damaged(`the tag ${quote(name)} leads to the object ${id}, which is missing`);
    if (object.kind !== "tag") return object.kind === "commit" ? id : undefined;
    id = /^object ([0-9a-f]{40})\n/.exec(object.data.toString("latin1", 0, 48))?.[1];
    if (!id) throw damaged(`the tag ${quote(name)} is malformed`);
  }
  return undefined;
}

/** Sorted by name. */
export function listTags(git: GitDir): Map<string, ObjectId> {
  return new Map(
    git.refs.tags.names().flatMap((name) => {
      const id = taggedCommit(git, name);
      return id ? [[name, id] as const] : [];
    }),
  );
}

/** Never moves a tag, since other people may rely on what it names. */
export async function addTag(git: GitDir, name: string, commit: ObjectId): Promise<void> {
  const { tags } = git.refs;
  checkTagName(name);
  await tags.withLock(name, async (swap) => {
    if (tags.get(name) === undefined) {
      const clash = clashOf(name, tags.names());
      if (clash !== undefined) refuseName(name, `cannot stand beside the tag ${quote(clash)} in Git`);
      if (git.refs.get(name)) refuseName(name, "is the name of a replica");
      // The commit may still wait for a flush, and a ref must not reach the disk before it.
      await git.objects.write([]);
      if (await swap(undefined, commit)) return;
    }
    if (taggedCommit(git, name) === commit) return;
    const reason = `There is a tag named ${quote(name)} already. Remove it first, or choose another name.`;
    throw new MrdtError("TAG_EXISTS", reason);
  });
}

export async function removeTag(git: GitDir, name: string): Promise<void> {
  checkTagName(name);
  if (!(await git.refs.tags.remove(name)))
    throw new MrdtError("UNKNOWN_REVISION", `There is no tag named ${quote(name)}.`);
}

function checkTagName(name: unknown): void {
  if (typeof name !== "string")
    throw new MrdtError("INVALID_NAME", `A tag's name must be a string, but got ${describeValue(name)}.`);
  if (!isBranchName(name)) refuseName(name, 'breaks the rules for names, which allow ones such as "v1.0"');
}

function refuseName(name: string, fault: string): never {
  throw new MrdtError("INVALID_NAME", `The tag name ${quote(name.slice(0, 200))} ${fault}. Choose another.`);
}
