import assert from "node:assert/strict";
import { type Benchmark, ms, type Sample, spell } from "../benchmark.js";
import { mrdt, node } from "../support/command.js";
import { mapFixture, storeOf } from "../support/growth.js";
import { KEYS, keyOf } from "../support/maps.js";
import { timed } from "../support/measure.js";

const LABELS = {
  node: "starting Node alone",
  version: "`mrdt --version`",
  show: `\`mrdt show\` of one key in ${spell(KEYS)}`,
};

async function run(dir: string): Promise<Sample> {
  const [bare] = await timed(() => node("--eval", "0"));
  const [version, number] = await timed(() => mrdt("--version"));
  const [show, value] = await timed(() => mrdt("show", "main", keyOf(7), "--json", "-C", storeOf(dir)));
  assert.match(number, /^\d+\.\d+\.\d+/);
  assert.equal(JSON.parse(value), 7);
  return { node: bare, version, show };
}

export default {
  rounds: 7,
  cases: { mrdt: { fixture: mapFixture(KEYS), run } },
  rows: (results) =>
    Object.entries(LABELS).map(([figure, label]) => ({
      table: "other",
      label,
      cells: { figure: ms(results.median("mrdt", figure)) },
    })),
} satisfies Benchmark;
