import { hasCode } from "../../errors.js";
import type { Disk } from "../../git/fs/disk.js";
import type { GitDir } from "../../git/git-dir.js";
import { Site } from "../../repository/site.js";
import { transfer } from "../../repository/verify.js";
import type { Branches, Remote } from "../../sync/transport.js";
import type { Receiver } from "../receive.js";
import { land } from "./update-ref.js";

/**
 * Another store's directory, or an empty bare Git repository. A missing one is refused and never made:
 * it is more likely a typo or an unmounted drive than a wish for a new store.
 */
export async function openDirectory(disk: Disk, dir: string, receiver: Receiver): Promise<Remote> {
  const site = await Site.open({ disk, dir, warn: receiver.site.warn, typeFrom: receiver.site.typeFrom });
  const { objects } = site.git;
  await (receiver.site.repo ? site.expect(receiver.repo.type, receiver.site.storedTypes()) : site.adopt());
  return {
    async fetch() {
      receiver.call.check();
      const listed = localBranches(site.git);
      const { tips, unreadable } = await receiver.sortOut(listed.tips, (ids) => receiver.admit(objects, ids));
      return { tips, unreadable: new Map([...listed.unreadable, ...unreadable]) };
    },
    async push(update) {
      receiver.call.check();
      const repo = site.assign(receiver.repo.type);
      await transfer(receiver.repo, repo, [update.next], receiver.call.ticker("checking"));
      return land(repo, update);
    },
    close: () => objects.close(),
  };
}

/** As the refs have them. The commits are not looked at. */
export function localBranches({ refs }: GitDir): Branches {
  const branches: Branches = { tips: new Map(), unreadable: new Map() };
  for (const name of refs.names()) {
    try {
      const tip = refs.get(name);
      if (tip) branches.tips.set(name, tip);
    } catch (error) {
      if (!hasCode(error, "DAMAGED")) throw error;
      branches.unreadable.set(name, error);
    }
  }
  return branches;
}
