import { invalidArgument, MrdtError } from "../errors.js";
import type { Disk } from "../git/disk.js";
import type { OpenRemote } from "../replica/remote.js";
import { openDirectory } from "./directory.js";

/** Picks the kind of remote by its address. Directories are on `disk`. */
export function remoteOpener(disk: Disk): OpenRemote {
  return (address, repo) => {
    if (typeof address !== "string" || address === "") {
      throw invalidArgument("a replica, a commit id or the directory of a store", address);
    }
    // The rest of a URL may hold a password, so it stays out of the message.
    const scheme = /^[a-z][a-z0-9+.-]+:\/\//i.exec(address)?.[0];
    if (scheme)
      throw new MrdtError("INVALID_ARGUMENT", `A remote must be a directory, but got a ${scheme} URL.`);
    return openDirectory(disk, address, repo);
  };
}
