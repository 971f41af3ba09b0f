import { dirname } from "node:path";
import { expect, test } from "vitest";
import { tempPath } from "../support/index.js";
import { Doc } from "./doc.mjs";
import { checkValue, simulate } from "./simulate.mjs";

test("a deployment comes through every kind of fault with one digest and every edit", {
  tags: "soak",
}, async () => {
  const { findings, ...counts } = await simulate({
    root: dirname(tempPath()),
    seed: Number(process.env.SEED ?? 1),
    faults: 60,
  });
  expect(findings).toEqual([]);
  for (const [name, count] of Object.entries(counts)) expect(count, name).toBeGreaterThan(0);
});

test("the simulation would notice a lost, doubled or undead edit, and a ticket won twice", () => {
  const { edits, tickets } = Doc.empty;
  const value = { ...Doc.empty, edits: edits.set("twice", 2).set("failed", 1), tickets: tickets.set(0, 2) };
  expect([...checkValue(value, ["lost"], ["failed"])].join("\n")).toMatch(
    /lost\.\n.*is there\.\n.*2 times\.\n2 exclusive.*\n2 edits made a total of 0/,
  );
});
