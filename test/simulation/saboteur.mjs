import { makeObject, makeTree } from "../../dist/src/git/object.js";
import { makePack } from "../../dist/src/git/pack/writer.js";
import { editLineage, mergeLineage } from "../../dist/src/history/lineage.js";
import { MrdtError, openStore } from "../../dist/src/index.js";
import { Transaction } from "../../dist/src/repository/transaction.js";
import { RemoteSession } from "../../dist/src/sync/session.js";
import { newStamp } from "../../dist/src/type/stamp.js";
import { Doc } from "./doc.mjs";

/** A client that sends damaged commits. Each call sends one, and gives its kind and what the hub did, if it was reached. */
export async function saboteur(random) {
  const store = await openStore({ type: Doc });

  function forge(kind, tip) {
    const tx = new Transaction(store.repo);
    const { commit, schema, state, receipts } = store.repo.version(tip);
    const tree = (fields) => ({ tree: tx.addTree({ schema, state: { ...state, ...fields }, receipts }) });
    const stamp = newStamp(commit.clock);
    const earlier = store.repo.graph.get(commit.parents[0]);
    const damage = {
      generation: () => ({ generation: commit.generation + 2 }),
      "reused stamp": () => ({ ...editLineage(tx, earlier), stamp: commit.stamp }),
      "last stamp": () => ({ stamp: `${Number.MAX_SAFE_INTEGER.toString(36)}-AAAAAAAA` }),
      "wrong merge": () => ({
        skip: undefined,
        ...mergeLineage(tx, [commit, earlier]),
        ...tree({ total: -1 }),
      }),
      "huge counter": () => tree({ total: 1e300 }),
      "junk text": () => tree({ notes: [[stamp, 0, "\ud800"]] }),
      "unsorted rows": () =>
        tree({
          tickets: [
            [2, [stamp], 1],
            [1, [stamp], 1],
          ],
        }),
      "wrong kind": () => {
        const data = makeObject(
          "blob",
          Buffer.from('{"notes":{"height":0,"size":1,"root":{"$chunk":"000"}}}\n'),
        );
        const root = makeTree([
          { name: "000", id: commit.tree, kind: "blob" },
          { name: "data.jsonl", id: data.id, kind: "blob" },
          { name: "mrdt.json", id: schema.header.id, kind: "blob" },
        ]);
        for (const object of [data, root]) tx.batch.add(object);
        return { tree: root.id };
      },
      "flipped byte": () => tree({ total: -1 }),
    };
    const chosen = Object.keys(damage)[kind % Object.keys(damage).length];
    const sound = {
      ...editLineage(tx, commit),
      tree: commit.tree,
      replica: "saboteur",
      time: 0,
      message: "",
      stamp,
    };
    const { id } = tx.addCommit({ ...sound, ...damage[chosen]() });
    return { chosen, id, objects: [...tx.batch.objects] };
  }

  /** By hand, so that no check of an honest client's keeps it from the hub. */
  async function send(url, id, objects, isFlipped) {
    const pack = await makePack((encoder) => {
      for (const object of objects) encoder.add(object);
    });
    if (isFlipped) pack[random(pack.length)] ^= 1 << random(8);
    const command = `${"0".repeat(40)} ${id} refs/heads/saboteur\0report-status`;
    const body = Buffer.concat([
      Buffer.from(`${(command.length + 4).toString(16).padStart(4, "0")}${command}0000`),
      pack,
    ]);
    const headers = { "content-type": "application/x-git-receive-pack-request" };
    const response = await fetch(`${url}/git-receive-pack`, { method: "POST", headers, body });
    return (await response.text()).includes("ok refs/") ? "taken" : "refused";
  }

  let count = 0;
  return async (url) => {
    try {
      // It stands on a published commit, so that only the damage can be the cause of a refusal.
      const session = new RemoteSession(store.repo, store.parseAddress(url));
      const [tip] = [...(await session.fetch().finally(() => session.close())).tips.values()].filter(
        (id) => store.repo.graph.get(id).generation > 1,
      );
      if (!tip) return undefined;
      const { chosen, id, objects } = forge(count++, tip);
      return { kind: chosen, result: await send(url, id, objects, chosen === "flipped byte") };
    } catch (error) {
      if (error instanceof MrdtError || error.message === "fetch failed" || error.message === "terminated")
        return undefined;
      throw error;
    }
  };
}
