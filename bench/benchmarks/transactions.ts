import assert from "node:assert/strict";
import { join } from "node:path";
import type { Application } from "../../examples/applications/application.js";
import { applications } from "../../examples/applications/index.js";
import { seeded } from "../../examples/applications/random.js";
import { type Benchmark, bytes, type Case, ms, times } from "../benchmark.js";
import { copy } from "../support/files.js";
import { storeOf } from "../support/growth.js";
import { type Sent, sending, withHub } from "../support/hub.js";
import { mean } from "../support/measure.js";
import { sized } from "../support/settings.js";
import { withReplica } from "../support/stores.js";

const SCALE = sized(1, 0.001);
const WRITES = sized(200, 3);
/** The average diffs of the Quark paper's table 3, in bytes. */
const QUARK: Readonly<Record<string, number>> = {
  "TPC-C": 19_370,
  "TPC-E": 22_890,
  RUBiS: 2_620,
  Twissandra: 4_612,
};

const transacting = <V>({ name, type, populate, next, conditions }: Application<V>): Case => ({
  fixture: {
    name,
    async build(dir) {
      await withReplica({ type, dir: storeOf(dir) }, "client", (client) =>
        client.update(() => populate(seeded(1), SCALE)),
      );
    },
  },
  run: (dir) =>
    withReplica({ type, dir: storeOf(dir) }, "client", async (client) => {
      const hubDir = join(dir, "hub");
      copy(storeOf(dir), hubDir);
      const random = seeded(2);
      const writes: Sent[] = [];
      await withHub((hub) =>
        sending(hub, hubDir, client, async (send) => {
          while (writes.length < WRITES) {
            const sent = await send(next(client.value, random, client.name).apply);
            if (sent) writes.push(sent);
          }
        }),
      );
      // With one client, even the conditions that need coordination must hold.
      for (const condition of conditions)
        assert.equal(condition.check(client.value), undefined, condition.name);
      return { bytes: mean(writes.map((sent) => sent.bytes)), time: mean(writes.map((sent) => sent.time)) };
    }),
});

export default {
  rounds: 1,
  cases: Object.fromEntries(applications.map((application) => [application.name, transacting(application)])),
  rows: (results) =>
    applications.map(({ name }) => {
      const [sent, theirs] = [results.median(name, "bytes"), QUARK[name] ?? Number.NaN];
      return {
        table: "transactions",
        label: name,
        cells: {
          time: ms(results.median(name, "time")),
          sent: bytes(sent),
          "Quark's diff": bytes(theirs),
          ratio: times(sent / theirs),
        },
        target: { column: "ratio", limit: 0.5 },
      };
    }),
} satisfies Benchmark;
