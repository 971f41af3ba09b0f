import type { Json } from "mrdt";
import { MAX_DEPTH } from "../../mergeables/json/node.js";
import { quote } from "../../src/errors.js";
import { Failure } from "../failure.js";
import { positionOf } from "./position.js";

/** What becomes of a number that a double cannot give back digit for digit. */
export const LONG_NUMBERS = ["refuse", "string", "round"] as const;
export type LongNumbers = (typeof LONG_NUMBERS)[number];

/** A commit takes nearly 1 KiB of memory for each value, and must fit Node's default heap. */
const MAX_VALUES = 2_000_000;

const SPACE = /[ \t\n\r]*/y;
const WORD = /[\w.+-]+/y;
const NUMBER = /^-?(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
const ORDINARY = /[ !#-[\]-\uffff]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const LITERALS = new Map<string, Json>([
  ["true", true],
  ["false", false],
  ["null", null],
]);

/** Reads JSON, and refuses with a line and a column whatever `JSON.parse` would refuse, round or drop. */
export function parseJson(text: string, source: string, longNumbers: LongNumbers = "refuse"): Json {
  let [at, values] = [0, 0];

  const refuse = (reason: string, where = at): never => {
    throw new Failure(`${source}, ${positionOf(text, where)}: ${reason}`);
  };
  const take = (pattern: RegExp): string => {
    pattern.lastIndex = at;
    const start = at;
    if (pattern.test(text)) at = pattern.lastIndex;
    return text.slice(start, at);
  };
  const peek = (): string | undefined => {
    take(SPACE);
    return text[at];
  };
  const accept = (mark: string): boolean => {
    if (peek() !== mark) return false;
    at++;
    return true;
  };
  const expected = (what: string): never =>
    refuse(`expected ${what}, but ${describe(text.slice(at, at + 40))}`);

  function value(depth: number): Json {
    const first = peek();
    if (++values > MAX_VALUES) refuse(`one import may hold ${MAX_VALUES} values, and this is one more.`);
    if (first === '"') return string();
    if (first !== "[" && first !== "{") return scalar();
    if (depth >= MAX_DEPTH) refuse(`arrays and objects may nest ${MAX_DEPTH} deep, and this is deeper.`);
    return first === "[" ? items("]", () => value(depth + 1)) : object(depth + 1);
  }

  function items<T>(close: string, item: () => T): T[] {
    const found: T[] = [];
    at++;
    if (accept(close)) return found;
    for (;;) {
      found.push(item());
      if (accept(close)) return found;
      const comma = at;
      if (!accept(",")) expected(`"," or "${close}"`);
      if (peek() === close) refuse(`JSON allows no comma before "${close}".`, comma);
    }
  }

  function object(depth: number): Json {
    const starts = new Map<string, number>();
    const members = items("}", (): [string, Json] => {
      if (peek() !== '"') expected("a key in double quotes");
      const start = at;
      const key = string();
      const earlier = starts.get(key);
      if (earlier !== undefined)
        refuse(`the key ${quote(key)} is also at ${positionOf(text, earlier)}. Remove or rename one.`, start);
      starts.set(key, start);
      if (!accept(":")) expected('":"');
      return [key, value(depth)];
    });
    return Object.fromEntries(members);
  }

  function string(): string {
    const start = at++;
    for (take(ORDINARY); text[at] !== '"'; take(ORDINARY)) {
      const char = text[at];
      if (char === undefined || char === "\n" || char === "\r")
        refuse("this string does not end on its line. Close it, or write a line break as \\n.", start);
      if (char !== "\\") refuse(`a string cannot hold this control character. Write it as ${quote(char)}.`);
      if (!take(ESCAPE)) refuse("JSON has no such escape. Write a backslash as \\\\.");
    }
    return JSON.parse(text.slice(start, ++at));
  }

  function scalar(): Json {
    const start = at;
    const word = take(WORD);
    const literal = LITERALS.get(word);
    if (literal !== undefined) return literal;
    if (!NUMBER.test(word)) {
      at = start;
      expected("a value");
    }
    const number = Number(word);
    const fits = Number.isFinite(number);
    if (String(number) === word || (fits && magnitude(word) === magnitude(String(number)))) return number;
    if (longNumbers === "string") return word;
    if (longNumbers === "round" && fits) return number;
    const shown = word.length > 40 ? `${word.slice(0, 40)}…` : word;
    const ways = fits ? "string or --long-numbers round" : "string";
    return refuse(
      `the number ${shown} would become ${number}. Put it in quotes, or import with --long-numbers ${ways}.`,
      start,
    );
  }

  const root = value(0);
  if (peek() !== undefined) expected("the end, since JSON is one value");
  return root;
}

/** The same text for all spellings of a number, such as `1.50` and `15e-1`, without its sign. */
function magnitude(number: string): string {
  const [, whole = "", fraction = "", exponent = "0"] = NUMBER.exec(number) ?? [];
  const digits = whole + fraction;
  const start = digits.search(/[1-9]/);
  if (start < 0) return "0";
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return `${digits.slice(start, end)}e${Number(exponent) + whole.length - start}`;
}

/** Names what stands at the start of `rest`, so that it can be found even if it is invisible. */
function describe(rest: string): string {
  const found = /^(?:[\w.+-]+|.)/su.exec(rest)?.[0];
  if (found === undefined) return "the text ends.";
  if (/^\/[/*]/.test(rest)) return "found a comment, which JSON does not allow.";
  if (/^[!-~]/.test(found)) return `found ${quote(found)}.`;
  const code = (found.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, "0");
  return `found ${quote(found)} (U+${code}).`;
}
