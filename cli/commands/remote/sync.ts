import type { CommandModule } from "yargs";
import { Failure } from "../../failure.js";
import { type GlobalOptions, withStore } from "../../options.js";
import { shortId } from "../../print/commits.js";
import { complain, printLines, toJson } from "../../print/output.js";
import { setExitCode } from "../../print/terminal.js";
import { listRemotes, type RemoteFlags, withRemoteFlags, withRemotes } from "../../remotes.js";

interface Options extends GlobalOptions, RemoteFlags {
  readonly remotes: string[] | undefined;
  readonly pull: boolean;
}

export const syncCommand: CommandModule<GlobalOptions, Options> = {
  command: "sync [remotes..]",
  describe: "Merge the remotes' replicas into this one, and publish it there",
  builder: (argv) =>
    withRemoteFlags(argv)
      .positional("remotes", {
        type: "string",
        array: true,
        describe: "Names or addresses. By default, all named ones",
      })
      .option("pull", { type: "boolean", default: false, describe: "Publish nothing" })
      .example("mrdt sync -C board.git", "With every named remote")
      .example("mrdt sync https://example.com/board.git --pull", "One way, from a Git host"),
  handler: (options) =>
    withStore(options, async (store) => {
      const named = await listRemotes(options.C);
      const given = (options.remotes ?? []).map((url) => named.find(({ name }) => name === url) ?? { url });
      const remotes = given.length > 0 ? given : named;
      if (remotes.length === 0) throw new Failure('Give a remote, or name one with "mrdt remote add".');
      const name = options.replica ?? store.defaultReplica();
      if (name === undefined) throw new Failure('The store has no replica yet. Make one with "mrdt clone".');

      const replica = await store.replica(name);
      const from = replica.head;
      const result = await withRemotes(remotes, options, (each) =>
        replica[options.pull ? "pull" : "sync"](...each),
      );
      const { head } = replica;
      for (const { error } of result.failed) complain(error.message);
      if (result.failed.length + result.skipped.length > 0) setExitCode(1);

      const describe = <T extends { error: Error & { code: string } }>({ error, ...rest }: T): object => ({
        ...rest,
        code: error.code,
        message: error.message,
      });
      const json = {
        replica: name,
        from,
        head,
        failed: result.failed.map(describe),
        skipped: result.skipped.map(describe),
      };
      const text =
        head === from
          ? `${name} stays at ${shortId(head)}.`
          : `${name} moved from ${shortId(from)} to ${shortId(head)}.`;
      await printLines([options.json ? toJson(json) : text]);
    }),
};
