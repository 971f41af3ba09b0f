import type { Arbitrary } from "fast-check";
import { fastCheck } from "./fast-check.js";
import type { ConvergenceSetup } from "./options.js";

export interface ScheduledCall {
  readonly operation: string;
  readonly input: unknown;
}

/** One `update` of one or more calls, or a pull of the version that `from` had `lag` versions ago. */
export type ScheduledStep =
  | { readonly replica: number; readonly calls: readonly ScheduledCall[] }
  | { readonly replica: number; readonly from: number; readonly lag: number };

/** All that decides a history. Any part of it can be left out, so it shrinks freely. */
export interface Schedule {
  /** Decides the clocks, and through them the commit ids and the plan's order. */
  readonly seed: number;
  /** Edits that all replicas start from, which give them something to disagree about. */
  readonly start: readonly ScheduledCall[];
  readonly steps: readonly ScheduledStep[];
}

export function schedules<V>({ operations, replicas, steps }: ConvergenceSetup<V>): Arbitrary<Schedule> {
  const fc = fastCheck();
  const call = fc.oneof(
    ...Array.from(operations, ([operation, definition]) =>
      (typeof definition === "function" ? fc.constant(undefined) : definition.input).map(
        (input): ScheduledCall => ({ operation, input }),
      ),
    ),
  );
  const replica = fc.noBias(fc.nat(replicas - 1));
  const edit = (maxLength: number): Arbitrary<ScheduledStep> =>
    fc.record({ replica, calls: fc.array(call, { minLength: 1, maxLength }) });
  const pull = fc
    .tuple(replica, fc.nat(replicas - 2), fc.constantFrom(0, 0, 0, 1, 2))
    .map(
      ([replica, offset, lag]): ScheduledStep => ({ replica, from: (replica + 1 + offset) % replicas, lag }),
    );
  const step = fc.oneof(
    { arbitrary: edit(1), weight: 5 },
    { arbitrary: edit(3), weight: 1 },
    { arbitrary: pull, weight: 4 },
  );
  return fc.record({
    steps: fc.array(step, { maxLength: steps, size: "max" }),
    start: fc.array(call, { maxLength: 4 }),
    seed: fc.noShrink(fc.noBias(fc.nat())),
  });
}

/** How many clocks a shorter schedule is tried with. */
const RESEEDS = 4;

/**
 * The schedules that have one step or call fewer. Leaving one out changes all later commit ids, and so the plan's
 * order, which can hide a fault by chance. So each comes with several seeds.
 */
export function* shorterSchedules(schedule: Schedule): Generator<Schedule> {
  const { seed, start, steps } = schedule;
  const shorter = [
    ...steps.map((_, i) => ({ steps: steps.toSpliced(i, 1) })),
    ...start.map((_, i) => ({ start: start.toSpliced(i, 1) })),
    ...steps.flatMap((step, i) =>
      "calls" in step && step.calls.length > 1
        ? step.calls.map((_, j) => ({ steps: steps.with(i, { ...step, calls: step.calls.toSpliced(j, 1) }) }))
        : [],
    ),
  ];
  for (let i = 0; i < RESEEDS; i++)
    for (const part of shorter) yield { ...schedule, ...part, seed: seed + i };
}
