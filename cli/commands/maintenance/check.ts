import type { OperationSet } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";
import type { CommandModule } from "yargs";
import { quote } from "../../../src/errors.js";
import { isPlainObject } from "../../../src/type/encoding/plain.js";
import { Failure, UsageError } from "../../failure.js";
import type { GlobalOptions } from "../../options.js";
import { printLines, toJson } from "../../print/output.js";
import { setExitCode } from "../../print/terminal.js";

interface CheckOptions extends GlobalOptions {
  readonly file: string;
  readonly calls: number | undefined;
  readonly replicas: number | undefined;
  readonly limit: number | undefined;
  readonly uncoordinated: boolean;
}

const EXIT_CODES = { none: 0, violation: 1, stopped: 3 };

export const checkCommand: CommandModule<GlobalOptions, CheckOptions> = {
  command: "check <file>",
  describe: "Search for a history that breaks an invariant, and exit with 1 if there is one",
  builder: (argv) =>
    argv
      .positional("file", {
        type: "string",
        demandOption: true,
        describe: "A module whose default export is the options of checkInvariants()",
      })
      .option("calls", { type: "number", requiresArg: true, describe: "The most calls in one history" })
      .option("replicas", { type: "number", requiresArg: true, describe: "The number of replicas" })
      .option("limit", { type: "number", requiresArg: true, describe: "Stop a search after this many tries" })
      .option("uncoordinated", { type: "boolean", default: false, describe: "Leave out the declared policy" })
      .example("mrdt check bank.mjs", "Check under the declared policy")
      .example("mrdt check bank.mjs --uncoordinated", "Find the least policy that would do"),
  async handler({ file, calls, replicas, limit, uncoordinated, json }) {
    const bounds = Object.entries({ calls, replicas, limit }).filter(([, bound]) => bound !== undefined);
    for (const [name, bound] of bounds)
      if (!Number.isInteger(bound)) throw new UsageError(`--${name} takes a whole number.`);

    const declared = await (await import("../../module.js")).loadDefault(file, "module");
    if (!isPlainObject(declared) || !("inputs" in declared)) {
      throw new Failure(
        `The default export of ${quote(file)} must be the options of checkInvariants(): { operations, inputs, invariants }.`,
      );
    }
    const options = { ...declared, ...Object.fromEntries(bounds), ...(uncoordinated && { policy: {} }) };
    const { checkInvariants } = await import("mrdt/testing");
    const report = checkInvariants(options as unknown as InvariantOptions<OperationSet<unknown>>);
    setExitCode(EXIT_CODES[report.verdict]);
    await printLines([json ? toJson(report) : report.text]);
  },
};
