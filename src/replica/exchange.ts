import { isObjectId } from "../git/object.js";
import type { Branch } from "./branch.js";
import { checkSameType } from "./header.js";
import type { Source } from "./join.js";
import { mergeInto, publish, type Remote, sourcesOf } from "./remote.js";
import { transfer } from "./transfer.js";
import type { Workspace } from "./workspace.js";

/** A replica, from the inside. */
export class Local {
  constructor(
    readonly workspace: Workspace,
    readonly branch: Branch,
  ) {}
}

/**
 * Merges all `peers` into a replica in one commit, and with `bothWays` then hands the result back to each.
 * A peer is a `Local`, a commit id or the address of a remote.
 */
export async function exchange(self: Local, peers: readonly unknown[], bothWays: boolean): Promise<void> {
  const { workspace, branch } = self;
  const { repo } = workspace;
  const sources: Source[] = [];
  const replies: (() => Promise<void>)[] = [];
  const remotes: Remote[] = [];
  try {
    for (const peer of peers) {
      if (peer instanceof Local) {
        sources.push(await receive(self, peer));
        replies.push(async () => mergeInto(peer.branch, [await receive(peer, self)]));
      } else if (isObjectId(peer)) {
        sources.push({ commit: workspace.resolve(peer).commit, name: peer.slice(0, 10) });
      } else {
        const remote = await workspace.openRemote(peer, repo);
        remotes.push(remote);
        const tips = await remote.fetch(repo);
        sources.push(...sourcesOf(repo, tips));
        replies.push(() => publish(branch, remote, tips.get(branch.name)));
      }
    }
    await mergeInto(branch, sources);
    if (bothWays) for (const reply of replies) await reply();
  } finally {
    for (const remote of remotes) await remote.close();
  }
}

/** The latest version of `from`, brought into the store of `to`. */
async function receive(to: Local, from: Local): Promise<Source> {
  const [source, target] = [from.workspace.repo, to.workspace.repo];
  checkSameType(source.type.description, target.type.description, source.label);
  const { commit } = await from.branch.latest();
  await transfer(source, target, [commit.id]);
  return { commit, name: from.branch.name };
}
