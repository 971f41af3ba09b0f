import { removeRef } from "../../repository/branch/remove.js";
import type { Location } from "../../repository/location.js";
import { Repository } from "../../repository/repository.js";
import { verifyAndCopy } from "../../repository/verify.js";
import type { Transport } from "../../sync/transport.js";
import type { Receiver } from "../receive.js";
import { updateRef } from "./update-ref.js";

/**
 * Another store's directory, or an empty bare Git repository. A missing one is refused and never made:
 * it is more likely a typo or an unmounted drive than a wish for a new store.
 */
export async function openDirectory(location: Location, receiver: Receiver): Promise<Transport> {
  const { repo, call } = receiver;
  const remote = await Repository.open(location, repo.warn);
  await (repo.hasType ? remote.expectType(repo.type, repo.storedTypes()) : remote.adoptTypes());
  return {
    isStreaming: true,
    async fetch() {
      call.check();
      const listed = remote.branches();
      const { tips, unreadable } = await receiver.receive(listed.tips, () => remote.objects);
      return { tips, unreadable: new Map([...listed.unreadable, ...unreadable]) };
    },
    async push(update) {
      call.check();
      remote.assignType(repo.type);
      await verifyAndCopy(repo, remote, [update.next], { tick: call.ticker("checking") });
      return updateRef(remote, update);
    },
    remove: (removal) => removeRef(remote, removal),
    close: () => remote.git.objects.close(),
  };
}
