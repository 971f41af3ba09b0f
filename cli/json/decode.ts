import { TextDecoder } from "node:util";
import { quote } from "../../src/errors.js";
import { Failure, UsageError } from "../failure.js";
import { positionOf } from "./position.js";

/**
 * How each Unicode encoding starts, in hex: with its byte-order mark, or else with the zero bytes of an ASCII
 * character. JSON starts with such a character and holds no NUL, so none of this is a guess.
 */
const STARTS: readonly (readonly [encoding: string, start: RegExp])[] = [
  ["utf-32le", /^(fffe|..00)0000/],
  ["utf-32be", /^0000(feff|00..)/],
  ["utf-16le", /^(fffe|..00)/],
  ["utf-16be", /^(feff|00..)/],
  ["utf-8", /^efbbbf/],
];

/** The text of a JSON file. One that does not show its encoding is in `fallback`. `source` names it in messages. */
export function decodeJson(bytes: Buffer, source: string, fallback = "utf-8"): string {
  try {
    new TextDecoder(fallback);
  } catch {
    throw new UsageError(`There is no encoding named ${quote(fallback)}. Try one such as windows-1252.`);
  }
  const start = bytes.toString("hex", 0, 4);
  const shown = STARTS.find(([, pattern]) => pattern.test(start))?.[0];
  const encoding = shown ?? fallback;
  const { text, isWhole } = encoding.startsWith("utf-32")
    ? decodeUtf32(bytes, encoding)
    : decode(bytes, encoding);
  const content = text.replace(/^\ufeff+/, "");
  if (isWhole) return content;
  const advice = shown
    ? "The file is damaged or cut short, or mixes encodings."
    : "Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.";
  throw new Failure(
    `${source}, ${positionOf(content, content.length)}: these bytes are not ${encoding.toUpperCase()}. ${advice}`,
  );
}

/** The text up to the first fault, if there is one. */
interface Decoded {
  readonly text: string;
  readonly isWhole: boolean;
}

function decode(bytes: Buffer, encoding: string): Decoded {
  const upTo = (end: number, isLast: boolean): string | undefined => {
    const decoder = new TextDecoder(encoding, { fatal: true });
    try {
      // Unless it is streaming, Node 20 reads windows-1252 as Latin-1, which has no euro sign or curly quotes.
      return decoder.decode(bytes.subarray(0, end), { stream: true }) + (isLast ? decoder.decode() : "");
    } catch {
      return undefined;
    }
  };
  const text = upTo(bytes.length, true);
  if (text !== undefined) return { text, isWhole: true };
  // A decoder does not say where it failed, so find the longest start that it takes.
  let [good, bad] = [0, bytes.length + 1];
  while (bad - good > 1) {
    const middle = (good + bad) >>> 1;
    if (upTo(middle, false) === undefined) bad = middle;
    else good = middle;
  }
  return { text: upTo(good, false) ?? "", isWhole: false };
}

function decodeUtf32(bytes: Buffer, encoding: string): Decoded {
  const chars: string[] = [];
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = encoding.endsWith("le") ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) break;
    chars.push(String.fromCodePoint(code));
  }
  return { text: chars.join(""), isWhole: chars.length * 4 === bytes.length };
}
