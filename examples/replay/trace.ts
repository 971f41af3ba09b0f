import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";

/** As the arguments of `splice`. */
export type Patch = readonly [position: number, deleted: number, inserted: string];

export interface Transaction {
  readonly agent: number;
  /** The indexes of the transactions whose merge the patches apply to. */
  readonly parents: readonly number[];
  readonly patches: readonly Patch[];
}

/** A recording of typing, in the format of github.com/josephg/editing-traces. */
export interface Trace {
  readonly startContent: string;
  readonly endContent: string;
  readonly txns: readonly Transaction[];
}

/** Reads JSON, gzipped or not. A sequential trace comes out as a concurrent one with one author. */
export function readTrace(file: string): Trace {
  const refuse = (reason: string): never => {
    throw new Error(`${file} is not an editing trace: ${reason}.`);
  };
  const bytes = readFileSync(file);
  let json: { startContent?: unknown; endContent?: unknown; txns?: unknown } | null = null;
  try {
    json = JSON.parse(decode(bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzipSync(bytes) : bytes));
  } catch (error) {
    refuse(`it is not JSON in UTF-8 or marked UTF-16 (${(error as Error).message})`);
  }
  const { startContent = "", endContent, txns } = json ?? {};
  if (typeof startContent !== "string" || typeof endContent !== "string" || !Array.isArray(txns)) {
    return refuse("it needs the string endContent and the array txns");
  }
  const transactions = txns.map((txn, i): Transaction => {
    const { agent = 0, parents = i === 0 ? [] : [i - 1], patches } = txn ?? {};
    if (!isIndex(agent)) refuse(`the agent of transaction ${i} is not a whole number`);
    if (!Array.isArray(parents) || !parents.every((parent) => isIndex(parent) && parent < i)) {
      refuse(`the parents of transaction ${i} are not earlier transactions`);
    }
    if (!Array.isArray(patches) || !patches.every(isPatch)) {
      refuse(`the patches of transaction ${i} are not [position, deleted, inserted]`);
    }
    return { agent, parents, patches };
  });
  return { startContent, endContent, txns: transactions };
}

function decode(bytes: Buffer): string {
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

function isIndex(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

function isPatch(patch: unknown): boolean {
  return Array.isArray(patch) && isIndex(patch[0]) && isIndex(patch[1]) && typeof patch[2] === "string";
}
