import { openStore } from "mrdt";
import { Clock, swapClock } from "../../../src/type/stamp.js";
import { range, seeded } from "../../support/index.js";

/**
 * Every value that real replicas can come to hold, as JSON, by the fewest calls that lead to it. At each point any
 * replica may make any call, or pull any edit. It shares no code with the search, and compares commit ids alone.
 * `excludes(a, b)` says whether a call must see an earlier one. `seed` decides the commit ids.
 */
export async function reachable({
  type,
  start,
  changes,
  calls,
  replicas,
  excludes = (_a, _b) => false,
  seed = 1,
}) {
  const random = seeded(seed);
  const at = (second) =>
    new Clock({ now: () => 1e12 + 1000 * second, writerId: () => String(random(1e8)).padStart(8, "0") });
  const previous = swapClock(at(0));
  const store = await openStore({ type, durable: false });
  const holders = new Map();
  const results = new Map();
  const once = async (key, head, work) => {
    if (!results.has(key)) {
      const replica = await holders.get(head).fork(`r${results.size}`);
      await work(replica);
      holders.set(replica.head, replica);
      results.set(key, replica.head);
    }
    return results.get(key);
  };

  const found = new Map<string, number>();
  const values = new Map();
  const visited = new Set();
  const visit = async (tips, edits) => {
    const state = JSON.stringify([tips, edits]);
    if (visited.has(state)) return;
    visited.add(state);
    for (const [r, { head, held }] of tips.entries()) {
      if (!values.has(head)) values.set(head, JSON.stringify(store.at(head)));
      const value = values.get(head);
      found.set(value, Math.min(found.get(value) ?? calls, edits.length));
      for (const edit of edits.filter(({ head }) => !held.includes(head))) {
        const merged = await once(`${head} ${edit.head}`, head, (replica) => {
          swapClock(at(0));
          return replica.pull(edit.head);
        });
        await visit(
          tips.with(r, { head: merged, held: [...new Set([...held, ...edit.held])].sort() }),
          edits,
        );
      }
      for (const [name, change] of edits.length < calls ? Object.entries(changes) : []) {
        if (edits.some((edit) => excludes(name, edit.name) && !held.includes(edit.head))) continue;
        const next = await once(`${head} ${name} ${edits.length}`, head, (replica) => {
          swapClock(at(edits.length + 1));
          return replica.update(change).catch((error) => {
            if (error.message !== "Refused") throw error;
          });
        });
        const tip = { head: next, held: [...held, next].sort() };
        if (next !== head) await visit(tips.with(r, tip), [...edits, { ...tip, name }]);
      }
    }
  };
  try {
    const origin = await store.replica("start");
    const head = await origin.update(start);
    holders.set(head, origin);
    await visit(
      range(replicas).map(() => ({ head, held: [] })),
      [],
    );
    return found;
  } finally {
    swapClock(previous);
    await store.close();
  }
}
