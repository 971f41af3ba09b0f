import type { Replica, Store, TextValue } from "mrdt";
import type { Patch, Trace } from "./trace.js";

/**
 * Replays a trace into an empty store, with a replica for each author and a commit for each transaction that
 * changes the text. At the end every replica has every edit. Returns the final text.
 */
export async function replay(
  trace: Trace,
  store: Store<TextValue>,
  onProgress: (done: number) => void = () => {},
): Promise<string> {
  const [first = 0, ...others] = new Set(trace.txns.map(({ agent }) => agent));
  const origin = await store.replica(`author-${first}`);
  await origin.update((text) => text.insert(0, trace.startContent), { message: "Open the document" });
  const authors = new Map([[first, origin]]);
  for (const agent of others) authors.set(agent, await origin.fork(`author-${agent}`));

  const commits: string[] = [];
  for (const { agent, parents, patches } of trace.txns) {
    const author = authors.get(agent) as Replica<TextValue>;
    // An author sees exactly what had reached them when they typed: the commits of the parent transactions.
    const unseen = parents.map((index) => commits[index] as string).filter((id) => id !== author.head);
    if (unseen.length > 0) await author.pull(...unseen);
    const edit = (text: TextValue): TextValue =>
      patches.reduce((result, [at, deleted, inserted]) => result.splice(at, deleted, inserted), text);
    commits.push(await author.update(edit, { message: describe(patches) }));
    onProgress(commits.length);
  }
  await origin.sync(...authors.values());
  return origin.value.toString();
}

function describe(patches: readonly Patch[]): string {
  const [at, deleted, inserted] = patches[0] ?? [0, 0, ""];
  if (patches.length !== 1) return `Edit in ${patches.length} places`;
  return inserted ? `Type ${JSON.stringify(inserted.slice(0, 30))} at ${at}` : `Delete ${deleted} at ${at}`;
}
