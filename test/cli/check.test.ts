import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempPath } from "../support/index.js";
import { mrdt, refusal } from "./terminal.js";

const BANK = join(ROOT, "dist/examples/bank/bank.js");

function moduleOf(code) {
  const file = tempPath("checks.mjs");
  writeFileSync(file, `import { defineOperations, register } from "mrdt";\n${code}`);
  return file;
}

test("check exits with 0 if it finds nothing, 1 for a violation, and 3 if it stops early", async () => {
  expect(await mrdt(["check", BANK, "--calls", "2", "--replicas", "2"])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^No violation[\s\S]*2 calls on 2 replicas[\s\S]*not a proof/),
  });
  expect(await mrdt(["check", BANK, "--uncoordinated"])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(
      '\n  withdraw excludes withdraw\n\nAdd to the policy:\n\n  "withdraw": { "withdraw": [] },\n',
    ),
  });
  expect(await mrdt(["check", BANK, "--limit", "20"])).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("stopped at its limit of 20"),
  });
});

test("check --json prints the report alone", async () => {
  const { status, stdout } = await mrdt(["check", BANK, "--uncoordinated", "--json"]);
  const { verdict, violation, fix } = JSON.parse(stdout);
  expect([status, verdict, violation.history.at(-1).value]).toEqual([1, "violation", -4]);
  expect(fix.policy).toEqual({ withdraw: { withdraw: [] } });
});

test("names, inputs, values and errors are printed as text", async () => {
  const file = moduleOf(`const odd = "\\x1b[2J\\u202e";
    const operations = defineOperations({ type: register(""), operations: { [odd]: (_, text) => text } });
    const invariants = { [odd](text) { if (text) throw new Error(odd); } };
    export default { operations, inputs: { [odd]: [odd] }, invariants };`);
  for (const args of [[], ["--json"]]) {
    const { status, stdout } = await mrdt(["check", file, ...args]);
    expect([status, stdout.includes("\\u001b[2J")]).toEqual([1, true]);
    for (const char of "\x1b\u202e") expect(stdout).not.toContain(char);
  }
});

test("check refuses what it cannot check", async () => {
  expect(await mrdt(["check", tempPath("none.mjs")])).toEqual(refusal(1, /does not exist/));
  expect(await mrdt(["check", moduleOf("throw new Error('oops');")])).toEqual(
    refusal(1, /failed to load: oops/),
  );
  expect(await mrdt(["check", moduleOf("export default register(0);")])).toEqual(
    refusal(1, /must be the options/),
  );
  const source = tempPath("checks.tsx");
  writeFileSync(source, "");
  expect(
    spawnSync(process.execPath, [join(ROOT, "dist/cli/main.js"), "check", source], { encoding: "utf8" }),
  ).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("compile TypeScript first"),
  });
  expect(await mrdt(["check", BANK, "--calls", "many"])).toEqual(refusal(2, /--calls takes a whole number/));
  expect(await mrdt(["check", BANK, "--calls", "99"])).toEqual(refusal(1, /from 1 to 8/));
});

test("the checker needs no fast-check, and the convergence kit says that it does", () => {
  const dir = tempPath("package");
  mkdirSync(join(dir, "node_modules"), { recursive: true });
  for (const path of ["package.json", "dist/src", "dist/mergeables", "dist/examples/bank"])
    cpSync(join(ROOT, path), join(dir, path), { recursive: true });
  for (const name of Object.keys(JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).dependencies))
    symlinkSync(join(ROOT, "node_modules", name), join(dir, "node_modules", name));
  const code = `import { checkConvergence, checkInvariants } from "mrdt/testing";
    import options, { bank } from "./dist/examples/bank/bank.js";
    console.log(checkInvariants({ ...options, calls: 2 }).verdict);
    checkConvergence({ type: bank.type, operations: { add: (n) => n + 1 } });`;
  writeFileSync(join(dir, "main.js"), code);
  expect(spawnSync(process.execPath, ["main.js"], { cwd: dir, encoding: "utf8" })).toMatchObject({
    stdout: "none\n",
    stderr: expect.stringContaining("checkConvergence() needs fast-check"),
  });
});
