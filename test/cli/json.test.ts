import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeJson } from "../../cli/json/decode.js";
import { parseJson } from "../../cli/json/parse.js";
import { runs } from "../support/index.js";

const parse = (text, longNumbers?) => parseJson(text, "F", longNumbers);
const TEXT = '{"é€":\r\n"😀"}';
const utf16 = (text) => Buffer.from(text, "utf16le");
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (char) => char.codePointAt(0)).buffer);

test.each([
  ["UTF-8", (text) => Buffer.from(text)],
  ["UTF-16LE", utf16],
  ["UTF-16BE", (text) => utf16(text).swap16()],
  ["UTF-32LE", utf32],
  ["UTF-32BE", (text) => utf32(text).swap32()],
])("%s is read with and without its mark", (_name, encode) => {
  for (const text of [TEXT, "7", '"漢"', '"一"']) {
    expect(decodeJson(encode(text), "F")).toBe(text);
    expect(decodeJson(encode(`\ufeff${text}`), "F", "windows-1252")).toBe(text);
  }
});

test("a code page is never guessed", () => {
  const bytes = Buffer.from('[\n"caf\xe9 \x80"]', "latin1");
  expect(() => decodeJson(bytes, "F")).toThrow(/^F, line 2, column 5: .* not UTF-8.*--encoding/);
  expect(decodeJson(bytes, "F", "windows-1252")).toBe('[\n"café €"]');
  expect(() => decodeJson(bytes, "F", "nope")).toThrow(/no encoding named "nope"/);
  expect(() => decodeJson(utf16('"ab"').subarray(0, -1), "F")).toThrow(/column 4: .* not UTF-16LE/);
  expect(() => decodeJson(utf32('"ab"').subarray(0, -1), "F")).toThrow(/column 4: .* not UTF-32LE/);
});

test.each([
  ["", /line 1, column 1: expected a value, but the text ends/],
  ['{\r\n  "a": 1,\r\n}', /line 2, column 9: JSON allows no comma before "}"/],
  ['[\r"😀" 2]', /line 2, column 5: expected "," or "]", but found "2"/],
  ["{a: 1}", /column 2: expected a key in double quotes/],
  ["[“a”]", /column 2: .*U\+201C/],
  ["// note\n1", /line 1, column 1: .*comment/],
  ["[NaN]", /found "NaN"/],
  ["[01]", /found "01"/],
  ['"C:\\Users"', /column 4: JSON has no such escape/],
  ['["a\n"]', /line 1, column 2: this string does not end/],
  ['"a\tb"', /column 3: .*control character/],
  ["{}\n{}", /line 2, column 1: expected the end/],
  ['{"a": 1,\n "\\u0061": 2}', /line 2, column 2: the key "a" is also at line 1, column 2/],
  ["[9007199254740993]", /column 2: the number 9007199254740993 would become 9007199254740992/],
  ["0.12345678901234567890123", /would become 0.12345678901234568/],
  ["1e400", /would become Infinity/],
  ["1e-400", /would become 0\./],
  ["[".repeat(100_000), /column 101: .* nest 100 deep/],
])("fault %# is named with its place", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test("the number of values has a limit", () => {
  expect(() => parse(`[${'"",'.repeat(2_000_000)}""]`)).toThrow(/column 5999999: .* 2000000 values/);
});

test("a number may be spelt in any way that keeps its digits", () => {
  expect(parse("[1.50, 15e-1, 1E+21, 0.0, -0, 0.0000001, 100, 9007199254740992]")).toEqual([
    1.5, 1.5, 1e21, 0, -0, 1e-7, 100, 9007199254740992,
  ]);
  expect(parse("[1, 12345678901234567890]", "string")).toEqual([1, "12345678901234567890"]);
  expect(parse("0.10000000000000001", "round")).toBe(0.1);
  expect(() => parse("1e400", "round")).toThrow(/Infinity/);
});

test("it takes what JSON.parse takes, but for what that would lose", () => {
  const outcome = (read) => {
    try {
      return { value: read() };
    } catch (error) {
      return /would become|is also at/.test(error.message) ? undefined : "refused";
    }
  };
  const typo = fc.constantFrom("", ...'"\\,:[]{}0-.eu \n\0');
  fc.assert(
    fc.property(fc.json({ stringUnit: "binary" }), fc.nat(), fc.nat(1), typo, (text, at, cut, mark) => {
      expect(parse(text)).toEqual(JSON.parse(text));
      const changed = text.slice(0, at % text.length) + mark + text.slice((at % text.length) + cut);
      const ours = outcome(() => parse(changed));
      if (ours) expect(ours).toEqual(outcome(() => JSON.parse(changed)));
    }),
    runs(300),
  );
});
