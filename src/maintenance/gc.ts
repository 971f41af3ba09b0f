import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { asWarning, MrdtError, quote, unlessDamaged } from "../errors.js";
import { fileTime } from "../git/fs/file-ages.js";
import type { GitDir } from "../git/git-dir.js";
import { objectLinks } from "../git/links.js";
import type { GitObject, ObjectId } from "../git/object.js";
import { ENTRIES_PER_SLICE } from "../git/odb/combine-packs.js";
import type { ObjectReader } from "../git/odb/object-reader.js";
import { type Replacement, type Rewrite, replacePacks, signOfGit } from "../git/odb/replace-packs.js";
import { CHECKSUM_BYTES } from "../git/pack/entry.js";
import { type Pack, PackGone } from "../git/pack/pack-file.js";
import { writePack } from "../git/pack/writer.js";
import { filesUnder } from "../git/refs/loose-refs.js";
import { releaseKeys } from "../remote/directory/release-keys.js";
import type { Store } from "../store/store.js";
import { looseFiles, objectsDir, type Usage, usageOf } from "./files.js";
import { Reachable } from "./reachable.js";
import { readRoots } from "./roots.js";

/** Two weeks, as in Git. */
const DEFAULT_GRACE_MS = 14 * 24 * 60 * 60 * 1000;
/** The cache file with the times of the unreachable objects that were kept. A new pack would make them young again. */
const TIMES = "unreachable";

export interface GcOptions {
  /** An object that nothing leads to is dropped once it was written this many milliseconds ago. */
  readonly grace?: number | undefined;
}

export interface GcResult {
  readonly before: Usage;
  readonly after: Usage;
  /** The objects that nothing leads to, and that stay since they or others that lead to them are within the grace period. */
  readonly spared: number;
}

/** Stops the writing of a pack that would gain nothing. */
class NoGain extends Error {}

/**
 * Rewrites the store's objects as one pack, in the order that makes the best deltas, and drops the old ones that
 * nothing leads to. It lists the packs before it reads the refs, as Git does, so writers need not wait or know.
 */
export function gc(store: Store<unknown>, { grace = DEFAULT_GRACE_MS }: GcOptions = {}): Promise<GcResult> {
  const { git, label } = store.repo;
  return store.calls.run(async () => {
    await releaseKeys(store.repo);
    const lock = await git.locks.take("packs");
    try {
      await git.prepareForWrites();
      const before = usageOf(git);
      const counts = { spared: 0 };
      const isDone = await replacePacks(git.disk, objectsDir(git), (packs) =>
        repack(store, packs, grace, counts),
      );
      if (!isDone) {
        const sign = signOfGit(git.disk, git.path);
        const advice = sign ? `, or remove ${quote(sign)} if no Git is running there` : "";
        throw new MrdtError("LOCKED", `Another program is repacking ${label}. Try again later${advice}.`);
      }
      git.objects.refresh();
      return { before, after: usageOf(git), ...counts };
    } finally {
      lock.end();
    }
  });
}

async function repack(
  store: Store<unknown>,
  packs: Rewrite,
  grace: number,
  counts: { spared: number },
): Promise<Replacement | undefined> {
  const { git, warn } = store.repo;
  const { reader, free, indexed } = packs;
  const loose = looseFiles(git);
  const times = writeTimes(git, [...free, ...indexed], loose);
  const kept = new Reachable(reader);
  const surveyed = new Set([...free, ...indexed].map(({ name }) => name));
  /** Adds what the refs lead to, and the packs that stay: the commits in those must keep their history. */
  const survey = async (): Promise<void> => {
    await kept.addRoots(readRoots(git, (id) => times.has(id)));
    reader.refresh();
    for (const pack of reader.packs.filter(({ name }) => !surveyed.has(name))) {
      surveyed.add(pack.name);
      await kept.add(unlessGone(() => idsIn(pack)));
    }
  };
  const unkept = (): ObjectId[] => (kept.fault ? [] : [...times.keys()].filter((id) => !kept.ids.has(id)));

  await survey();
  const now = fileTime(git.disk, git.path);
  const unreachable = unkept();
  const isYoung = (id: ObjectId): boolean => grace > 0 && now - (times.get(id) as number) < grace;
  await kept.add(unreachable.filter(isYoung));
  if (kept.fault) warn(asWarning("Nothing is dropped until every ref is mended or removed.", kept.fault));
  else saveTimes(git, unreachable, times);

  let dropped = new Set(unkept());
  counts.spared = unreachable.length - dropped.size;
  const old = [...free, ...indexed.filter((pack) => idsIn(pack).some((id) => dropped.has(id)))];
  const ids = new Set([...old.flatMap(idsIn), ...loose.keys()].filter((id) => !dropped.has(id)));
  const [only, another] = dropped.size === 0 && loose.size === 0 ? old : [];
  try {
    await write(
      git,
      packs,
      ids,
      [...newestFirst(store), ...kept.ids],
      only && !another ? only.size : Infinity,
    );
  } catch (error) {
    if (error instanceof NoGain) return undefined;
    throw error;
  }

  // Stock Git and earlier releases move refs to objects that they find here, and do not write those again.
  while (dropped.size > 0) {
    await survey();
    const stillDropped = new Set(unkept());
    if (stillDropped.size === dropped.size) break;
    await write(git, packs, new Set([...dropped].filter((id) => !stillDropped.has(id))), []);
    dropped = stillDropped;
  }
  if (old.length === 0 && loose.size === 0) return undefined;
  return { old, files: [...(dropped.size > 0 ? commitGraphs(git) : []), ...loose.values()] };
}

function idsIn(pack: Pack): ObjectId[] {
  // A damaged index could hide an object, which would then go with its pack.
  pack.index.verify();
  return pack.index.entries().map(({ id }) => id);
}

/** What was in a pack that has been replaced is in a newer one. */
function unlessGone(read: () => ObjectId[]): ObjectId[] {
  try {
    return read();
  } catch (error) {
    if (error instanceof PackGone) return [];
    throw error;
  }
}

/** When each object was written, by the file system's clock: its newest copy, unless an earlier run knew better. */
function writeTimes(
  { disk, cacheFiles }: GitDir,
  packs: readonly Pack[],
  loose: ReadonlyMap<ObjectId, string>,
): Map<ObjectId, number> {
  const times = new Map<ObjectId, number>();
  const note = (file: string, ids: Iterable<ObjectId>): void => {
    const modified = disk.info(file)?.modified ?? Infinity;
    for (const id of ids) times.set(id, Math.max(modified, times.get(id) ?? modified));
  };
  for (const pack of packs) note(`${pack.path}.pack`, idsIn(pack));
  for (const [id, file] of loose) note(file, [id]);
  for (const [, time, id] of (cacheFiles.get(TIMES) ?? "").matchAll(/^(\d+) ([0-9a-f]{40})$/gm)) {
    const written = times.get(id as ObjectId);
    if (written !== undefined) times.set(id as ObjectId, Math.min(written, Number(time)));
  }
  return times;
}

function saveTimes(git: GitDir, ids: readonly ObjectId[], times: ReadonlyMap<ObjectId, number>): void {
  const text = ids.map((id) => `${Math.floor(times.get(id) as number)} ${id}\n`).join("");
  if (text !== (git.cacheFiles.get(TIMES) ?? "")) git.cacheFiles.set(TIMES, text);
}

/** Git's lists of commits, which it takes for damage if they name one that is gone. It makes them again. */
function commitGraphs({ disk, path }: GitDir): string[] {
  const info = join(path, "objects/info");
  const names = Array.from(filesUnder(disk, info), ([name]) => name);
  return names.filter((name) => name.startsWith("commit-graph")).map((name) => join(info, name));
}

/** The commits of the replicas, each followed by its tree. It only orders a pack, so it may leave any out. */
function newestFirst(store: Store<unknown>): ObjectId[] {
  const ids: ObjectId[] = [];
  try {
    for (const { id } of store.log()) ids.push(id, store.repo.graph.get(id).tree);
  } catch (error) {
    if (!(error instanceof MrdtError)) throw error;
  }
  return ids;
}

/** Writes a pack of `ids`, unless it would take `maxBytes` or more. */
async function write(
  git: GitDir,
  { reader, hold }: Rewrite,
  ids: ReadonlySet<ObjectId>,
  order: readonly ObjectId[],
  maxBytes = Infinity,
): Promise<void> {
  if (ids.size === 0) return;
  const pack = await writePack(git.disk, reader.packDir, ids.size, async (encoder) => {
    let count = 0;
    for (const object of inOrder(reader, order, ids)) {
      encoder.add(object);
      if (++count % ENTRIES_PER_SLICE === 0) await setImmediate();
    }
    if (encoder.size + CHECKSUM_BYTES >= maxBytes) throw new NoGain();
  });
  hold(pack);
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
    // Its index listed it, so another program has pruned it since.
    if (!object) throw new PackGone();
    return object;
  };
  const stack = roots.toReversed();
  for (let id = stack.pop(); id; id = stack.pop()) {
    if (!left.delete(id)) continue;
    const object = read(id);
    yield object;
    if (object.kind === "tree")
      for (const [link] of (unlessDamaged(() => objectLinks(object)) || []).reverse()) stack.push(link);
  }
  for (const id of left) yield read(id);
}
