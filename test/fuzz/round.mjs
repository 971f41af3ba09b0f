import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inspect } from "node:util";
import * as m from "mrdt";
import { commitsBeyond } from "../../dist/src/history/ancestry.js";
import { checkMerges } from "../../dist/src/hub/admission.js";
import { fsck } from "../../dist/src/maintenance/fsck.js";
import { applyEdit } from "../../dist/src/repository/edit.js";
import { mergeVersions } from "../../dist/src/repository/merge.js";
import { Transaction } from "../../dist/src/repository/transaction.js";
import { verifyAndCopy } from "../../dist/src/repository/verify.js";
import { Clock, swapClock } from "../../dist/src/type/stamp.js";
import { seeded } from "../support/seeded.mjs";
import { parsersFor, SHARES } from "./parsers.mjs";
import { randomHistory, subjectsOf } from "./subjects.mjs";

export const SUBJECTS = Object.entries(subjectsOf(m));

const TURNS = Object.entries(SHARES).flatMap(([name, share]) => Array(share).fill(name));

/**
 * Makes a history of one type, and gives its store `inputs` bad inputs. Each must be refused with an `MrdtError`, or
 * else leave a commit that can be used, and a store that passes both fscks. Anything else is thrown. The seed and the
 * round's number decide all. `onStep` hears what is about to be done, and `counts` gains `[refused, accepted]` by parser.
 */
export async function fuzzRound({
  seed,
  round,
  inputs,
  counts,
  steps = 24,
  onStep = () => {},
  scratch = tmpdir(),
}) {
  const r = seeded(Math.imul(seed, 0x9e3779b1) + Math.imul(round, 0x85ebca6b));
  const [subject, [values, editValue]] = SUBJECTS[round % SUBJECTS.length];
  const type = m.record({ value: values, turn: m.counter() });
  const edit = (doc) => ({ value: editValue(doc.value, r), turn: r(100) });
  const writerId = () =>
    r(2 ** 32)
      .toString(16)
      .padStart(8, "0");
  const clock = swapClock(new Clock({ now: () => 1_800_000_000_000, writerId }));
  const dir = mkdtempSync(join(scratch, "mrdt-fuzz-"));
  const options = { type, durable: false, onWarning() {} };
  const [store, sender] = [await m.openStore({ ...options, dir }), await m.openStore(options)];
  let step;
  const begin = (next) => {
    step = `${next}, for ${subject}`;
    onStep(step);
  };
  try {
    begin("the history");
    const { repo } = store;
    // What is accepted reaches the disk in one pack at the end, since a flush costs more than all else.
    const { objects } = repo.git;
    const replicas = await randomHistory(store, edit, r, steps);
    const sending = await sender.replica("s");
    await sending.pull(replicas[0]);
    await sending.update(edit, { idempotencyKey: "unsent" });
    objects.write = async (added) => objects.stage(added);
    const tips = replicas.map(({ head }) => head);
    const commits = commitsBeyond(repo.graph, tips, new Set())
      .map((id) => repo.graph.get(id))
      .filter(({ kind }) => kind !== "root");
    const unsent = sender.repo.graph.get(sending.head);
    const parsers = await parsersFor({ repo, commits, sender: sender.repo, unsent }, r);

    const accepted = new Set();
    for (let input = 0; input < inputs; input++) {
      const parser = TURNS[r(TURNS.length)];
      begin(`input ${input} (${parser})`);
      counts[parser] ??= [0, 0];
      let sent;
      try {
        sent = await parsers[parser]();
        if (sent) await receive(repo, sent);
      } catch (error) {
        if (!(error instanceof m.MrdtError)) throw error;
        // Only these make a sync skip the branch and go on.
        if (sent && !/^(DAMAGED|NEWER_FORMAT|NOT_A_STORE|TYPE_MISMATCH|TOO_LARGE)$/.test(error.code))
          throw error;
        counts[parser][0]++;
        continue;
      }
      counts[parser][1]++;
      if (!sent || accepted.has(sent.tip)) continue;
      accepted.add(sent.tip);
      accepted.add(await use(store, sent.tip, edit, repo.graph.get(tips[r(3)])));
    }

    begin("the checks of the store");
    delete objects.write;
    await objects.write([]);
    writeFileSync(
      join(dir, "packed-refs"),
      [...accepted]
        .sort()
        .map((id) => `${id} refs/heads/f-${id}\n`)
        .join(""),
    );
    const { problems } = fsck(store);
    if (problems.length > 0) throw new Error(`mrdt fsck: ${JSON.stringify(problems.slice(0, 3))}`);
    const git = spawnSync("git", ["-C", dir, "fsck", "--strict", "--no-dangling", "--no-progress"], {
      encoding: "utf8",
    });
    if (git.status !== 0 || git.stdout + git.stderr !== "")
      throw new Error(`git fsck: ${git.error ?? git.stdout + git.stderr}`);
  } catch (cause) {
    throw new Error(`Round ${round} of seed ${seed} failed at ${step}: ${cause?.stack}`, { cause });
  } finally {
    swapClock(clock);
    await Promise.all([store.close(), sender.close()]);
    rmSync(dir, { recursive: true, force: true });
  }
}

/** As a hub that checks merges does. */
function receive(repo, { tip, objects }) {
  const approve = (pushed) => checkMerges(pushed, [pushed.graph.get(tip)], true, () => {});
  return verifyAndCopy({ objects, label: "the input" }, repo, [tip], { approve });
}

/** Reads, compares, blames, edits and merges an accepted commit. Gives the last commit made, which must pass fsck too. */
async function use(store, tip, edit, other) {
  const { repo } = store;
  const version = repo.version(tip);
  JSON.stringify(version.value, (_key, part) => (typeof part === "bigint" ? String(part) : part));
  inspect(version.value, { depth: 2, maxArrayLength: 3 });
  for (const parent of version.commit.parents) Array.from(store.diff(parent, tip));
  store.blame(tip, ["value"]);

  const tx = new Transaction(repo);
  let edited;
  try {
    edited = applyEdit(tx, version, { replica: "honest", message: "Edit", change: edit });
  } catch (error) {
    // A counter at the end of its range can be set, but not raised or copied.
    if (!error.message.includes("a finite number within")) throw error;
    edited = version;
  }
  await tx.write();
  const merging = new Transaction(repo);
  const merged = mergeVersions(merging, "honest", edited, [{ name: "other", commit: other }]);
  await merging.write();
  return merged.commit.id;
}
