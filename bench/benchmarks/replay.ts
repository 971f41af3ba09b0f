import type { Patch, Trace } from "../../examples/replay/trace.js";
import { spell } from "../benchmark.js";
import { at } from "../libraries/library.js";
import { compare } from "../support/comparison.js";
import { peakMemory, timed } from "../support/measure.js";
import { CONCURRENT, checkText, loadTrace } from "../support/traces.js";

interface Step {
  readonly agent: number;
  /** What reached the agent since it last typed. */
  readonly arrivals: readonly (readonly [author: number, start: number, end: number])[];
  readonly patches: readonly Patch[];
}

/** Turns parents into deliveries, by version vectors: how many of each author's transactions are known. */
function stepsOf(txns: Trace["txns"], agents: number): Step[] {
  const none = Array<number>(agents).fill(0);
  const known = none.map(() => none);
  const versions: number[][] = [];
  return txns.map(({ agent, parents, patches }) => {
    const before = at(known, agent);
    const seen = before.map((n, author) => Math.max(n, ...parents.map((i) => at(at(versions, i), author))));
    known[agent] = seen.with(agent, at(seen, agent) + 1);
    versions.push(at(known, agent));
    const ranges = seen.map((end, author) => [author, at(before, author), end] as const);
    return { agent, arrivals: ranges.filter(([, start, end]) => start < end), patches };
  });
}

export default compare({
  label: (results) => `replay ${spell(results.median("mrdt", "commits"))} commits of two typists`,
  rounds: 3,
  trace: CONCURRENT,
  limit: 1,
  rival: "Loro",
  async run(library) {
    const { txns, endContent } = loadTrace(CONCURRENT);
    const agents = new Set(txns.map(({ agent }) => agent)).size;
    const steps = stepsOf(txns, agents);
    const typists = await library.typists(agents);
    const [time, text] = await timed(async () => {
      for (const { agent, arrivals, patches } of steps) {
        for (const arrival of arrivals) {
          const received = typists.receive(agent, ...arrival);
          if (received) await received;
        }
        const typed = typists.type(agent, patches);
        if (typed) await typed;
      }
      return typists.text(at(steps, steps.length - 1).agent);
    });
    checkText(text, endContent);
    return { time, memory: peakMemory(), commits: steps.length };
  },
});
