import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import * as surface from "mrdt/type";
import { expect, test } from "vitest";
import { ROOT } from "../support/index.js";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const specifiersOf = (path) =>
  Array.from(read(path).matchAll(/(?:from |import ?\(?)"([^"]+)"/g), ([, name]) => name);

const NAMES = `Incarnations MrdtError Unwritten checkType defineTable defineType describeValue encodePlain
  invalidValue isPathKey isPlainObject isStamp malformed mergeDots mergeStates readCell revertPart sameState sameValue
  stampAfter within writeCell`.split(/\s+/);
const TYPES =
  `ChangeDetail Description Difference Dots Mergeable Part PathKey Reversal Row RowChange Sides Stamp State
  Table TableDefinition TableFormat TypeDefinition Value`.split(/\s+/);

test("mrdt/type exports exactly these names, and the manual has each", () => {
  expect(Object.keys(surface).sort()).toEqual(NAMES);
  expect(
    read("dist/src/type/index.d.ts")
      .match(/(?<=\btype (?:\{ )?)[A-Z]\w+/g)
      .sort(),
  ).toEqual(TYPES);
  const page = read("docs/define-type.md");
  expect([...NAMES, ...TYPES].filter((name) => !new RegExp(`\`${name}\\b`).test(page))).toEqual([]);
});

test("the core types, and the files that they sit on, reach the engine through mrdt/type alone", () => {
  const core = "scalars/counter scalars/register scalars/flag records/record map/type set/set queue/queue";
  const files = new Set(core.split(" ").map((name) => `mergeables/${name}.ts`));
  const outside = new Set();
  for (const file of files) {
    for (const name of specifiersOf(file).filter((name) => name !== "node:util")) {
      const path = relative(ROOT, join(ROOT, dirname(file), name.replace(/\.js$/, ".ts")));
      (path.startsWith("mergeables/") ? files : outside).add(path);
    }
  }
  expect([...outside]).toEqual(["src/type/index.ts"]);
  expect([...files]).toContain("mergeables/records/product.ts");
});

test("the example imports only the package, and the manual shows it as it is", () => {
  const path = "examples/multiset/multiset.ts";
  expect(specifiersOf(path)).toEqual(["mrdt", "mrdt/type"]);
  expect(read("docs/define-type.md")).toContain(read(path));
});
