import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { hostname } from "node:os";
import { basename, resolve } from "node:path";
import { cloneStore, type RemoteOptions } from "mrdt";
import type { CommandModule } from "yargs";
import { UsageError } from "../../failure.js";
import { type GlobalOptions, schemaOf } from "../../options.js";
import { onWarning, printLines, toJson } from "../../print/output.js";
import {
  addRemote,
  checkAddress,
  type RemoteFlags,
  withoutPassword,
  withRemoteFlags,
  withRemotes,
} from "../../remotes.js";

interface Options extends GlobalOptions, RemoteFlags {
  readonly remote: string;
  readonly dir: string | undefined;
}

export const cloneCommand: CommandModule<GlobalOptions, Options> = {
  command: "clone <remote> [dir]",
  describe: "Make a store from a remote, with one new replica",
  builder: (argv) =>
    withRemoteFlags(argv)
      .positional("remote", { type: "string", demandOption: true, describe: "A directory or a URL" })
      .positional("dir", { type: "string", describe: "Where to make it. By default, named after the remote" })
      .example("mrdt clone ws://localhost:7420 board.git --replica laptop", "Clone a hub"),
  async handler(options) {
    let origin = withoutPassword(options.remote);
    checkAddress(origin);
    const dir = resolve(options.C, options.dir ?? nameAfter(origin));
    const replica =
      options.replica ?? `${hostname().replace(/\W.*/, "") || "replica"}-${randomBytes(2).toString("hex")}`;
    const type = await schemaOf({ ...options, C: dir });
    const wasThere = existsSync(dir);
    let head: string;
    try {
      const store = await withRemotes([{ name: "origin", url: options.remote }], options, ([remote]) => {
        origin = withoutPassword(options.remote, remote?.token === undefined);
        return cloneStore(remote as RemoteOptions, { type, dir, replica, onWarning });
      });
      head = (await store.replica(replica)).head;
      await store.close();
    } catch (error) {
      const branches = resolve(dir, "refs/heads");
      if (!wasThere && existsSync(branches) && readdirSync(branches).length === 0)
        rmSync(dir, { recursive: true });
      throw error;
    }
    await addRemote(dir, "origin", origin);
    await printLines([
      options.json ? toJson({ dir, replica, head }) : `Cloned into ${dir}, as the replica ${replica}.`,
    ]);
  },
};

function nameAfter(remote: string): string {
  const url = remote.includes("://") ? new URL(remote) : undefined;
  const name = basename(url ? (url.searchParams.get("store") ?? url.pathname) : remote).replace(/\.git$/, "");
  if (!/^[^.]/.test(name))
    throw new UsageError("The remote's address suggests no name, so give a directory.");
  return `${name}.git`;
}
