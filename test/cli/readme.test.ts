import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, tempPath } from "../support/index.js";
import { masked, mrdt } from "./terminal.js";

/*
 * docs.test.ts runs these blocks with the real program. Here bash runs them with an `mrdt` that only notes its
 * arguments, and those then run in this process. A `text` block shows what the block before it ends by printing.
 */
test("the README's walk-through prints what it says", async () => {
  const [section] = /^## From a JSON file[\s\S]*?(?=^## )/m.exec(
    readFileSync(join(ROOT, "README.md"), "utf8"),
  );
  const home = process.cwd();
  process.chdir(dirname(tempPath()));
  onTestFinished(() => process.chdir(home));

  let printed = "";
  const shown = [];
  for (const [, kind, code] of section.matchAll(/^```(sh|text)\n([\s\S]*?)^```$/gm)) {
    if (kind === "text") {
      expect(masked(printed)).toBe(masked(code));
      shown.push(code);
      continue;
    }
    const noted = execFileSync("bash", ["-ec", `mrdt() { printf '%s\\0' "$@"; echo; }\n${code}`]).toString();
    for (const line of noted.trimEnd().split("\n")) {
      const { status, stdout, stderr } = await mrdt(line.split("\0").slice(0, -1));
      expect({ line, status, stderr }).toEqual({ line, status: 0, stderr: "" });
      printed = stdout;
    }
  }
  expect(shown.join("")).toMatch(/Base: .*Side 1: .*Side 2: .*Result:/s);
});

test("the README's bank is reported as it says, and passes with its policy", async () => {
  const [section] = /^## Keeping an invariant[\s\S]*?(?=^## )/m.exec(
    readFileSync(join(ROOT, "README.md"), "utf8"),
  );
  const [, code] = /<<'END'\n([\s\S]*?)^END$/m.exec(section);
  const [, report] = /^```text\n([\s\S]*?)^```$/m.exec(section);
  const [, policy] = /`(policy: .*?)`/.exec(section);
  const check = (source) => {
    const file = tempPath("bank.mjs");
    writeFileSync(file, source);
    return mrdt(["check", file]);
  };
  expect(await check(code)).toMatchObject({ status: 1, stdout: expect.stringContaining(report) });
  expect(await check(code.replace("type:", `${policy}, type:`))).toMatchObject({ status: 0 });
});
