import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Patch, readTrace, type Trace } from "../../examples/replay/trace.js";
import { isSmoke, ROOT } from "./settings.js";

/** One person's typing. */
export const SEQUENTIAL = "seph-blog1";
/** Two people's. */
export const CONCURRENT = "friendsforever";

/** A smoke run needs no files. */
const TINY: Readonly<Record<string, Trace>> = {
  [SEQUENTIAL]: {
    startContent: "",
    endContent: "a cut",
    txns: [
      { agent: 0, parents: [], patches: [[0, 0, "cats"]] },
      { agent: 0, parents: [0], patches: [[3, 1, ""]] },
      { agent: 0, parents: [1], patches: [[1, 1, "u"]] },
      { agent: 0, parents: [2], patches: [[0, 0, "a "]] },
    ],
  },
  [CONCURRENT]: {
    startContent: "",
    endContent: "a cuts!",
    txns: [
      { agent: 0, parents: [], patches: [[0, 0, "cat"]] },
      { agent: 1, parents: [0], patches: [[3, 0, "s"]] },
      { agent: 0, parents: [0], patches: [[0, 0, "a "]] },
      { agent: 1, parents: [1], patches: [[1, 1, "u"]] },
      { agent: 0, parents: [2, 3], patches: [[6, 0, "!"]] },
    ],
  },
};

const fileOf = (name: string): string =>
  join(process.env.BENCH_TRACES ?? join(ROOT, "../shared/traces"), `${name}.json.gz`);

/** What to tell the user, if the trace is not there. */
export function missingTrace(name: string): string | undefined {
  if (isSmoke() || existsSync(fileOf(name))) return undefined;
  return `${fileOf(name)} is missing. Get it from https://github.com/josephg/editing-traces, and name its directory with --traces.`;
}

export function loadTrace(name: string): Trace {
  return (isSmoke() && TINY[name]) || readTrace(fileOf(name));
}

export const patchesOf = (txns: Trace["txns"]): Patch[] => txns.flatMap(({ patches }) => patches);

export function checkText(actual: string, recorded: string): void {
  if (actual === recorded) return;
  let index = 0;
  while (actual[index] === recorded[index]) index++;
  const [found, wanted] = [actual, recorded].map((text) => JSON.stringify(text.slice(index, index + 40)));
  throw new Error(`At ${index} the text has ${found}, but the recording has ${wanted}.`);
}
