import { checkOptions, invalidArgument, MrdtError, quote } from "../../errors.js";
import type { Guarantee, HistoryOptions } from "./types.js";

/** The rules for one kind of read. Writes belong to every level, and may see more at one than at the other. */
export interface Level {
  readonly name: "weak" | "strong";
  /** Each guarantee that holds, with the one given that implies it. */
  readonly guarantees: ReadonlyMap<Guarantee, Guarantee>;
  /** The option by which this level sees what the session saw at the other, if it is set. */
  readonly inherits: "writeThrough" | "readBack" | undefined;
}

const GUARANTEES: readonly Guarantee[] = [
  "read-your-writes",
  "monotonic-reads",
  "monotonic-writes",
  "causal",
];
const LINKS = ["writeThrough", "readBack"] as const;

/** The weak level, and then the strong one if there is one. */
export function levelsOf(options: HistoryOptions): Level[] {
  checkOptions(options, ["consistency", "strong", ...LINKS], "checkHistory()");
  const { consistency = "causal", strong, writeThrough, readBack } = options;
  for (const link of LINKS) {
    if (options[link] !== undefined && typeof options[link] !== "boolean")
      throw invalidArgument(`true or false for ${link}`, options[link]);
    if (options[link] && strong === undefined)
      throw new MrdtError("INVALID_ARGUMENT", `${link} links two levels, so it needs the option strong.`);
  }
  const weak: Level = {
    name: "weak",
    guarantees: guaranteesOf(consistency, "consistency"),
    inherits: readBack ? "readBack" : undefined,
  };
  if (strong === undefined) return [weak];
  const guarantees = guaranteesOf(strong, "strong");
  return [weak, { name: "strong", guarantees, inherits: writeThrough ? "writeThrough" : undefined }];
}

function guaranteesOf(option: Guarantee | readonly Guarantee[], name: string): Map<Guarantee, Guarantee> {
  const given: readonly Guarantee[] = Array.isArray(option) ? option : [option];
  for (const guarantee of given) {
    if (!GUARANTEES.includes(guarantee))
      throw invalidArgument(`${GUARANTEES.map(quote).join(", ")} or an array of them for ${name}`, guarantee);
  }
  if (given.includes("causal")) return new Map(GUARANTEES.map((guarantee) => [guarantee, "causal"]));
  return new Map(given.map((guarantee) => [guarantee, guarantee]));
}
