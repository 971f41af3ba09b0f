import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformWithOxc } from "vite";
import { expect, test } from "vitest";
import { node, ROOT, tempPath } from "./support/index.js";

/*
 * Every `ts` block is a whole program, and each `// => text` in it is a line that it must print, in order.
 * Every `sh` block is run by bash, but for those that call npm, which CI does. The blocks of one page share
 * a directory, in which the quick start has made board.git.
 */

const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith(".md"),
);
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const blocksOf = (page) =>
  Array.from(read(page).matchAll(/^```(ts|sh)\n([\s\S]*?)^```$/gm), ([, kind, code]) => ({
    kind,
    code,
  })).filter(({ code }) => !/^npm /m.test(code));

function project(usesBoard) {
  const cwd = tempPath("app");
  const bin = join(cwd, "node_modules/.bin");
  mkdirSync(bin, { recursive: true });
  symlinkSync(ROOT, join(cwd, "node_modules/mrdt"));
  symlinkSync(join(ROOT, "node_modules/fast-check"), join(cwd, "node_modules/fast-check"));
  writeFileSync(join(bin, "mrdt"), `#!/bin/sh\nexec node "${ROOT}/dist/cli/main.js" "$@"\n`, { mode: 0o755 });
  if (usesBoard) {
    const { stdout } = node("dist/examples/quick-start.js", join(cwd, "board.git"));
    expect(stdout).toMatch(/votes: 2[\s\S]*\nequal\n$/);
  }
  return {
    cwd,
    encoding: "utf8",
    env: { ...process.env, PATH: `${bin}:${process.env.PATH}`, FORCE_COLOR: "0" },
  };
}

test.each(PAGES.filter((page) => blocksOf(page).length > 0))("the samples of %s run", async (page) => {
  const options = project(read(page).includes("board.git"));
  for (const { kind, code } of blocksOf(page)) {
    if (kind === "ts")
      writeFileSync(join(options.cwd, "sample.mjs"), (await transformWithOxc(code, "sample.ts")).code);
    const [command, ...args] =
      kind === "ts" ? ["node", "sample.mjs"] : ["bash", "-eo", "pipefail", "-c", code];
    const { status, stdout, stderr } = spawnSync(command, args, options);
    expect(status, `${code}\n${stderr}`).toBe(0);
    const expected = Array.from(code.matchAll(/\/\/ => (.*)/g), ([, line]) => line);
    if (expected.length > 0) expect(stdout.trimEnd().split("\n"), code).toEqual(expected);
  }
});

test("every error code is explained", () => {
  const codes = read("src/errors.ts").match(/(?<=^ {2}\| ")[A-Z_]+/gm);
  expect(read("docs/errors.md").match(/(?<=^\| `)[A-Z_]+/gm)).toEqual(codes);
});
