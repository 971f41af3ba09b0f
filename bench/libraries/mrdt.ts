import { join } from "node:path";
import { openStore, type Replica, type TextValue, text } from "mrdt";
import { NUMBERS, setting, splicing, withReplica } from "../support/stores.js";
import { at, type Library, type OpenMap } from "./library.js";

const own = (dir: string): string => join(dir, "ours");
/** Another store, so that a merge has to receive, check and save its commits. */
const other = (dir: string, index: number): string => join(dir, `theirs-${index}`);

async function open(dir: string, durable: boolean): Promise<OpenMap> {
  const store = await openStore({ type: NUMBERS, dir: own(dir), durable });
  const replica = await store.replica("ours");
  return {
    get: (key) => replica.value.get(key),
    entries: () => new Map(replica.value),
    merge: async (index) => void (await replica.pull(other(dir, index))),
    close: () => store.close(),
  };
}

const library: Library = {
  async saveText(dir, patches) {
    await withReplica({ type: text(), dir: own(dir) }, "ours", (ours) => ours.update(splicing(patches)));
  },
  readText: (dir) => withReplica({ type: text(), dir: own(dir) }, "ours", (ours) => ours.value.toString()),
  async saveMap(dir, entries) {
    await withReplica({ type: NUMBERS, dir: own(dir) }, "ours", (ours) => ours.update(setting(entries)));
  },
  async prepareMap(dir, entries, ours, ...others) {
    await library.saveMap(dir, entries);
    for (const [index, theirs] of others.entries()) {
      await withReplica({ type: NUMBERS, dir: other(dir, index) }, `theirs-${index}`, async (replica) => {
        await replica.pull(own(dir));
        for (const changes of theirs) await replica.update(setting(changes));
      });
    }
    await withReplica({ type: NUMBERS, dir: own(dir) }, "ours", async (replica) => {
      for (const changes of ours) await replica.update(setting(changes));
    });
  },
  openMap: (dir) => open(dir, false),
  async openMerged(dir) {
    const map = await open(dir, true);
    await map.merge(0);
    return map;
  },
  async typists(count) {
    const store = await openStore({ type: text() });
    const origin = await store.replica("origin");
    const authors: { replica: Replica<TextValue>; commits: string[] }[] = [];
    for (let i = 0; i < count; i++) authors.push({ replica: await origin.fork(`author-${i}`), commits: [] });
    return {
      async type(agent, patches) {
        const { replica, commits } = at(authors, agent);
        commits.push(await replica.update(splicing(patches)));
      },
      async receive(agent, author, _start, end) {
        await at(authors, agent).replica.pull(at(at(authors, author).commits, end - 1));
      },
      text: (agent) => at(authors, agent).replica.value.toString(),
    };
  },
};

export default library;
