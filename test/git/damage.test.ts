import fs from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { counter, MrdtError, map, openStore } from "mrdt";
import { expect, test } from "vitest";
import { codeOf, git, open, plain, range, seeded, tempPath } from "../support/index.js";

const Stock = map(counter());

async function build() {
  const dir = tempPath();
  const store = await openStore({ type: Stock, dir });
  const a = await store.replica("a");
  const head = await a.update((m) => range(400).reduce((next, i) => next.set(i, i), m));
  const value = plain(a.value);
  await store.close();
  return { dir, head, value };
}

async function readAll(dir, revision, options = {}) {
  const store = await openStore({ type: Stock, dir, ...options });
  try {
    return plain(store.at(revision));
  } finally {
    await store.close();
  }
}

const largest = (dir, extension) =>
  fs
    .readdirSync(join(dir, "objects/pack"))
    .filter((name) => name.endsWith(extension))
    .map((name) => join(dir, "objects/pack", name))
    .sort((a, b) => fs.statSync(b).size - fs.statSync(a).size)[0];

test.each([".pack", ".idx"])(
  "a flipped bit or a cut in a %s gives the right value or DAMAGED",
  async (extension) => {
    const { dir, head, value } = await build();
    const path = largest(dir, extension);
    const sound = fs.readFileSync(path);
    const random = seeded(1);
    let reported = 0;
    for (const i of range(200)) {
      const broken = Buffer.from(i % 5 === 0 ? sound.subarray(0, random(sound.length)) : sound);
      broken[random(broken.length)] ^= 1 << random(8);
      fs.writeFileSync(path, broken);
      const result = await readAll(dir, head).catch((error) => error);
      if (result instanceof MrdtError && result.code === "DAMAGED") reported++;
      else expect(result).toEqual(value);
    }
    expect(reported).toBeGreaterThan(40);
  },
);

test("a lost pack is damage, not an empty replica", async () => {
  const { dir } = await build();
  fs.rmSync(largest(dir, ".pack"));
  const store = await open(Stock, { dir });
  expect(await codeOf(() => store.replica("a"))).toBe("DAMAGED");
});

test.each([
  ["refs/heads/a", ""],
  ["refs/heads/a", "not an id\n"],
  ["packed-refs", "# pack-refs\n1234"],
  ["mrdt.json", "{"],
])("%s holding %j is damage, and is left as it is", async (file, content) => {
  const { dir } = await build();
  git(dir, "pack-refs", "--all");
  fs.writeFileSync(join(dir, file), content);
  expect(await codeOf(async () => (await open(Stock, { dir })).replica("a"))).toBe("DAMAGED");
  expect(fs.readFileSync(join(dir, file), "utf8")).toBe(content);
});

test("a loose object that is torn or has other content is damage", async () => {
  const { dir } = await build();
  const id = "ab".repeat(20);
  fs.mkdirSync(join(dir, "objects/ab"));
  for (const content of [Buffer.alloc(0), deflateSync("blob 2\0hi")]) {
    fs.writeFileSync(join(dir, "objects/ab", id.slice(2)), content);
    expect(await codeOf(() => readAll(dir, id))).toBe("DAMAGED");
  }
});

test("a read error is reported as one", async () => {
  const { dir } = await build();
  const readSync = () => {
    throw Object.assign(new Error("EIO: i/o error"), { code: "EIO" });
  };
  expect(await codeOf(() => readAll(dir, "a", { fs: { ...fs, readSync } }))).toBe("IO");
});

test("a damaged pack is reported and kept, not copied, when packs are combined", async () => {
  const { dir } = await build();
  const path = largest(dir, ".pack");
  const broken = fs.readFileSync(path);
  broken[100] ^= 1;
  fs.writeFileSync(path, broken);
  const warnings = [];
  const store = await open(Stock, { dir, onWarning: ({ code }) => warnings.push(code) });
  const b = await store.replica("b");
  for (const i of range(30)) await b.update((m) => m.set(i, 1));
  await store.close();
  expect(new Set(warnings)).toEqual(new Set(["DAMAGED"]));
  expect(fs.readFileSync(path).equals(broken)).toBe(true);
});
