import { counter } from "mrdt";
import { describe, expect, test, vi } from "vitest";
import { eventually, increment, ourHub, proxy, replicaOf } from "../remote/hubs.js";

describe("a link that dies silently", () => {
  async function live(scheme) {
    const wire = await proxy((await ourHub())[scheme]);
    const [a, statuses] = [await replicaOf(counter(), "a"), []];
    vi.useFakeTimers({
      toFake: ["setTimeout", "setInterval", "clearTimeout", "clearInterval"],
      shouldAdvanceTime: true,
    });
    const connection = await a.connect(wire.remote, { onStatus: (status) => statuses.push(status) });
    const pass = async (ms) => {
      for (let left = ms; left > 0; left -= 500) {
        await vi.advanceTimersByTimeAsync(500);
        await new Promise(setImmediate);
      }
    };
    return { wire, a, connection, statuses, pass };
  }

  test.each([
    ["ws", "idle"],
    ["ws", "pushing"],
    ["http", "idle"],
  ])("over %s, while %s, ends `live` within 15 s, and the edits arrive later", async (scheme, doing) => {
    try {
      const { wire, a, connection, statuses, pass } = await live(scheme);
      wire.filter = () => undefined;
      if (doing === "pushing") await a.update(increment);
      await pass(5000);
      expect(statuses).toEqual(["live"]);
      await pass(10_500);
      expect(statuses.slice(0, 2)).toEqual(["live", "offline"]);
      wire.filter = (_, data) => data;
      wire.cut();
      await a.update(increment);
      await eventually(() => expect([connection.status, a.confirmed(wire.remote)]).toEqual(["live", true]));
      await connection.close();
    } finally {
      vi.useRealTimers();
    }
  });
});
