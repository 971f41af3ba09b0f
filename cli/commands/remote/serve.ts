import type { CommandModule } from "yargs";
import { UsageError } from "../../failure.js";
import { type GlobalOptions, schemaOf } from "../../options.js";
import { onWarning, printLines, toJson } from "../../print/output.js";
import { terminal } from "../../print/terminal.js";

interface Options extends GlobalOptions {
  readonly port: number;
  readonly host: string;
  readonly token: string | undefined;
  readonly "read-token": string | undefined;
  readonly "admin-token": string | undefined;
  readonly "check-merges": boolean;
  readonly "allow-host": string[] | undefined;
  readonly insecure: boolean;
  readonly database: string | undefined;
  readonly "max-bytes": number | undefined;
}

export const serveCommand: CommandModule<GlobalOptions, Options> = {
  command: "serve",
  describe: "Run a hub over HTTP and WebSocket. The store is made if there is none",
  builder: (argv) =>
    argv
      .option("port", { type: "number", default: 7420, requiresArg: true, describe: "0 takes any free one" })
      .option("host", {
        type: "string",
        default: "127.0.0.1",
        requiresArg: true,
        describe: "The address to listen on",
      })
      .option("token", {
        type: "string",
        requiresArg: true,
        describe: "To read and write. Or set MRDT_TOKEN",
      })
      .option("read-token", {
        type: "string",
        requiresArg: true,
        describe: "To read only. Or set MRDT_READ_TOKEN",
      })
      .option("admin-token", {
        type: "string",
        requiresArg: true,
        describe: "To remove replicas too. Or set MRDT_ADMIN_TOKEN",
      })
      .option("check-merges", {
        type: "boolean",
        default: false,
        describe: "Make each pushed merge again, and refuse a wrong one",
      })
      .option("allow-host", {
        type: "string",
        array: true,
        requiresArg: true,
        describe: "A name by which clients come",
      })
      .option("insecure", {
        type: "boolean",
        default: false,
        describe: "Serve other machines without a token",
      })
      .option("database", {
        type: "string",
        requiresArg: true,
        describe: "A postgres:// URL. Or set MRDT_DATABASE",
      })
      .option("max-bytes", {
        type: "number",
        requiresArg: true,
        describe: "The most that a push may inflate to",
      })
      .example("mrdt serve -C hub.git", "A hub for this machine")
      .example("MRDT_TOKEN=… mrdt serve -C hub.git --host 0.0.0.0", "A hub for the network"),
  async handler(options) {
    const { checkMerges } = options;
    if (options.schema !== undefined && !checkMerges)
      throw new UsageError("A hub merges nothing, so it takes no --schema, unless with --check-merges.");
    const { env } = terminal();
    const { port, host, insecure, maxBytes, allowHost: allowedHosts, database = env.MRDT_DATABASE } = options;
    // An empty variable is refused, since it must not leave a hub open by accident.
    const {
      token = env.MRDT_TOKEN,
      readToken = env.MRDT_READ_TOKEN,
      adminToken = env.MRDT_ADMIN_TOKEN,
    } = options;
    const dir = database !== undefined && options.C === "." ? undefined : options.C;
    const { serve } = await import("mrdt/server");
    const server = await serve({
      dir,
      database,
      port,
      host,
      token,
      readToken,
      adminToken,
      checkMerges,
      type: await schemaOf(options),
      allowedHosts,
      insecure,
      maxBytes,
      onWarning,
    });
    const stopped = new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
    const { url } = server;
    await printLines([
      options.json ? toJson({ url }, 0) : `Serving at ${url} and ${url.replace("http", "ws")}`,
    ]);
    await stopped;
    await server.close();
  },
};
