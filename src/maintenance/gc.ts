import { setImmediate } from "node:timers/promises";
import { damaged, MrdtError } from "../errors.js";
import { LockQueue } from "../git/fs/lock-queue.js";
import type { GitDir } from "../git/git-dir.js";
import { type GitObject, type ObjectId, parseTree } from "../git/object.js";
import { ENTRIES_PER_SLICE, type Replacement, replacePacks } from "../git/odb/combine-packs.js";
import type { ObjectReader } from "../git/odb/object-reader.js";
import { CHECKSUM_BYTES } from "../git/pack/entry.js";
import type { Pack } from "../git/pack/pack-file.js";
import { writePack } from "../git/pack/writer.js";
import type { Store } from "../store/store.js";
import { looseFiles, objectsDir, type Usage, usageOf } from "./files.js";

/** Stops the writing of a pack that would gain nothing. */
class NoGain extends Error {}

/**
 * Rewrites the store's objects as one pack, in the order that makes the best deltas.
 *
 * It drops no object, not even one that no branch leads to: that may be a commit whose writer is about to
 * move a branch to it. Packs that arrive meanwhile stay as they are. So writers need not wait or know.
 */
export function gc(store: Store<unknown>): Promise<{ before: Usage; after: Usage }> {
  const { git, label } = store.repo;
  return store.calls.run(async () => {
    const lock = await new LockQueue(git.disk, git.path).take("packs");
    try {
      const [before, loose] = [usageOf(git), looseFiles(git)];
      const isDone = await replacePacks(git.disk, objectsDir(git), (reader, old) =>
        repack(store, git, reader, old, [...loose.keys()]),
      );
      if (!isDone) throw new MrdtError("LOCKED", `Another program is repacking ${label}. Try again later.`);
      for (const file of loose.values()) git.disk.remove(file);
      return { before, after: usageOf(git) };
    } finally {
      lock.end();
    }
  });
}

async function repack(
  store: Store<unknown>,
  git: GitDir,
  reader: ObjectReader,
  old: readonly Pack[],
  loose: readonly ObjectId[],
): Promise<Replacement | undefined> {
  const ids = new Set(loose);
  for (const pack of old) {
    // A damaged index could hide an object, which would then go with its pack.
    pack.index.verify();
    for (const { id } of pack.index.entries()) ids.add(id);
  }
  if (ids.size === 0) return undefined;
  const { graph } = store.repo;
  const versions = Array.from(store.log(), ({ id }) => [id, graph.get(id).tree]);
  try {
    const path = await writePack(git.disk, reader.packDir, ids.size, async (encoder) => {
      let count = 0;
      for (const object of inOrder(reader, versions.flat(), ids)) {
        encoder.add(object);
        if (++count % ENTRIES_PER_SLICE === 0) await setImmediate();
      }
      const [only, another] = old;
      if (only && !another && loose.length === 0 && encoder.size + CHECKSUM_BYTES >= only.size)
        throw new NoGain();
    });
    return { old, path };
  } catch (error) {
    if (error instanceof NoGain) return undefined;
    throw error;
  }
}

/**
 * The objects `ids`: those under each of `roots` in turn, and then the rest. With the newest version first,
 * current values are stored whole, and each older chunk comes soon after the one that replaced it.
 */
function* inOrder(
  reader: ObjectReader,
  roots: readonly ObjectId[],
  ids: ReadonlySet<ObjectId>,
): Generator<GitObject> {
  const left = new Set(ids);
  const read = (id: ObjectId): GitObject => {
    const object = reader.read(id);
    if (!object) throw damaged(`object ${id} is missing`);
    return object;
  };
  const stack = roots.toReversed();
  for (let id = stack.pop(); id; id = stack.pop()) {
    if (!left.delete(id)) continue;
    const object = read(id);
    yield object;
    if (object.kind === "tree") for (const entry of parseTree(object).reverse()) stack.push(entry.id);
  }
  for (const id of left) yield read(id);
}
