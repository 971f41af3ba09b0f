import type { CommandModule } from "yargs";
import { UsageError } from "../../failure.js";
import { type GlobalOptions, withStore } from "../../options.js";
import { jsonArray, printLines } from "../../print/output.js";
import { addRemote, listRemotes, removeRemote, withoutPassword } from "../../remotes.js";

interface Options extends GlobalOptions {
  readonly action: "list" | "add" | "remove";
  readonly name: string | undefined;
  readonly address: string | undefined;
}

const ARGUMENTS = { list: [], add: ["NAME", "ADDRESS"], remove: ["NAME"] };

export const remoteCommand: CommandModule<GlobalOptions, Options> = {
  command: "remote [action] [name] [address]",
  describe: "List, add or remove named remotes",
  builder: (argv) =>
    argv
      .positional("action", { choices: ["list", "add", "remove"] as const, default: "list" as const })
      .positional("name", { type: "string" })
      .positional("address", { type: "string", describe: "A directory, or a URL without a password" })
      .example("mrdt remote add origin wss://example.com/board", "Name a hub"),
  handler(options) {
    const { action, name, address, C: dir } = options;
    if ([name, address].filter((given) => given !== undefined).length !== ARGUMENTS[action].length) {
      throw new UsageError(`Usage: ${["mrdt remote", action, ...ARGUMENTS[action]].join(" ")}`);
    }
    return withStore(options, async () => {
      if (action === "add") await addRemote(dir, name as string, address as string);
      if (action === "remove") await removeRemote(dir, name as string);
      // Git may have stored a password.
      const remotes = (await listRemotes(dir)).map(({ name, url }) => ({ name, url: withoutPassword(url) }));
      if (options.json) await printLines(jsonArray(remotes));
      else if (action === "list") await printLines(remotes.map(({ name, url }) => `${name}\t${url}`));
    });
  },
};
