import { createReadStream } from "node:fs";
import type { Json } from "mrdt";
import { messageOf, quote } from "../../src/errors.js";
import { Failure, UsageError } from "../failure.js";
import { terminal } from "../print/terminal.js";
import { decodeJson } from "./decode.js";
import { type LongNumbers, parseJson } from "./parse.js";

/** The input is in memory several times over: as bytes, as text, as a value and as chunks. */
const MAX_MEBIBYTES = 32;

export interface ReadOptions {
  readonly encoding?: string | undefined;
  readonly longNumbers?: LongNumbers | undefined;
}

/** The JSON in a file, or without one on standard input. */
export async function readJson(
  file: string | undefined,
  { encoding, longNumbers }: ReadOptions,
): Promise<Json> {
  if (file === undefined && terminal().stdin.isTTY) throw new UsageError("Name a file, or pipe JSON in.");
  const source = file === undefined ? "Standard input" : quote(file);
  const parts: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const part of file === undefined ? terminal().stdin : createReadStream(file)) {
      parts.push(part);
      size += part.length;
      if (size > MAX_MEBIBYTES * 2 ** 20)
        throw new Error(
          `it is over the limit of ${MAX_MEBIBYTES} MiB. Import it in parts, each to its own path`,
        );
    }
  } catch (error) {
    throw new Failure(`${source} cannot be read: ${messageOf(error)}.`);
  }
  return parseJson(decodeJson(Buffer.concat(parts), source, encoding), source, longNumbers);
}
