import { resolve } from "node:path";
import type { Disk } from "../git/disk.js";
import type { ObjectId } from "../git/object.js";
import type { Remote } from "../replica/remote.js";
import { Repository } from "../replica/repository.js";
import { transfer } from "../replica/transfer.js";

/**
 * Another store's directory, or an empty bare Git repository. A missing one is refused and never made:
 * it is more likely a typo or an unmounted drive than a wish for a new store.
 */
export async function openDirectory(disk: Disk, dir: string, { type, warn }: Repository): Promise<Remote> {
  const remote = await Repository.open({ disk, dir: resolve(dir), type, warn, create: false });
  const { refs, objects } = remote.git;
  return {
    async fetch(repo) {
      const tips = new Map<string, ObjectId>();
      for (const name of refs.names()) {
        const tip = refs.get(name);
        if (tip) tips.set(name, tip);
      }
      await transfer(remote, repo, [...tips.values()]);
      return tips;
    },
    async push(repo, branch, expected, next) {
      await transfer(repo, remote, [next]);
      return refs.withTurn(branch, (swap) => swap(expected, next));
    },
    close: () => objects.close(),
  };
}
