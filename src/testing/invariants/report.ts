import type { Policy } from "../../operations/policy.js";
import { brief, show, showName } from "../show.js";
import type { Bounds } from "./options.js";
import type { Coverage } from "./search.js";
import type { HistoryStep, Violation } from "./steps.js";

export interface InvariantReport<V = unknown, I = Record<string, unknown>> {
  /** `"none"`: no history within the bounds has a fault. `"stopped"`: the limit came first. Neither is a proof. */
  readonly verdict: "violation" | "none" | "stopped";
  /** With the number of inputs that were tried for each operation. */
  readonly bounds: Bounds & { readonly inputs: Readonly<Record<string, number>> };
  readonly covered: Coverage;
  /** The one with the fewest calls, and then the fewest pulls. */
  readonly violation?: Violation<V, I>;
  /** For a violation that a policy removes. */
  readonly fix?: {
    /** The groups to add to the policy that was checked. */
    readonly policy: Policy<I>;
    /** The same as sentences, such as "withdraw excludes withdraw". */
    readonly exclusions: readonly string[];
    /** `false` if there were too many policies to compare them all. */
    readonly minimal: boolean;
    /** By the search under the policy with these groups, which found nothing. */
    readonly covered: Coverage;
  };
  /** In place of a fix: the shortest violation on one replica alone, which no policy removes. */
  readonly serial?: Violation<V, I>;
  /** The operations that never changed the value, and so were not checked, each with its first refusal. */
  readonly idle: readonly { readonly operation: string; readonly refusal: string | undefined }[];
  /** All of this, for people. */
  readonly text: string;
}

type ReportData = Omit<InvariantReport, "text">;

export function describe(report: ReportData): string {
  const { bounds, covered, violation, idle } = report;
  const inputs = Object.entries(bounds.inputs).map(([name, count]) => `${showName(name)} (${count})`);
  const paragraphs = violation
    ? [violation.reason, draw(violation.history), ...remedy(report, violation)]
    : [outcome(covered, bounds)];
  const warnings = idle.map(({ operation, refusal }) => {
    const why = refusal === undefined ? "" : ` It threw: ${refusal}`;
    return `${showName(operation)} never changed the value, so it was not checked.${why}`;
  });
  return [
    ...paragraphs,
    ...warnings,
    `Bounds: ${counted(bounds.calls, "call")} on ${bounds.replicas} replicas, with any syncs, from one start. ` +
      `Inputs: ${inputs.join(", ")}.\nThis is not a proof: longer histories and other inputs may behave otherwise.`,
  ].join("\n\n");
}

function remedy({ fix, serial, bounds }: ReportData, { history }: Violation): string[] {
  if (fix) {
    return [
      fix.minimal
        ? "The least coordination that removes it:"
        : "This removes it. Less may do, but there were too many policies to compare:",
      indent(fix.exclusions),
      "Add to the policy:",
      indent(Object.entries(fix.policy).map(([name, group]) => `${show(name)}: ${json(group)},`)),
      `Checked again with that. ${outcome(fix.covered, bounds)}`,
    ];
  }
  if (history.length === 1) return ["No policy helps: this is the value at the start."];
  if (!serial || history.every(({ kind }) => kind !== "pull"))
    return ["No policy helps: this happens on one replica alone. Mend the operations or the invariant."];
  return [`No policy helps, since one replica alone goes wrong too. ${serial.reason}`, draw(serial.history)];
}

function outcome({ calls, histories, stopped }: Coverage, { limit }: Bounds): string {
  const all = `${counted(histories, "history", "histories")}`;
  if (!stopped) return `No violation in the ${all} of up to ${counted(calls, "call")}.`;
  return (
    `The search stopped at its limit of ${counted(limit, "try", "tries")}, with no violation in ${all}. ` +
    `It covered all of up to ${counted(calls, "call")}, and not all of ${calls + 1}. ` +
    "Raise the limit, or give fewer inputs."
  );
}

/**
 * ```
 * 0     start        10
 * 1  A  withdraw(7)  3
 * 2  B  withdraw(7)  3
 * 3  B  pull 1       -4
 * ```
 */
function draw(history: readonly HistoryStep[]): string {
  const actions = history.map((step) => {
    if (step.kind === "start") return "start";
    if (step.kind === "pull") return `pull ${step.from.join(", ")}`;
    return `${showName(step.operation)}(${step.input === undefined ? "" : brief(show(step.input))})`;
  });
  const width = Math.max(...actions.map(({ length }) => length));
  const start = show(history[0]?.value);
  return indent(
    history.map((step, i) => {
      const value = "value" in step ? brief(show(step.value), i > 0 ? start : "") : "(fails)";
      const place = String(i).padStart(String(history.length - 1).length);
      return [place, step.replica ?? " ", actions[i]?.padEnd(width), value].join("  ");
    }),
  );
}

function json(group: Policy[string]): string {
  return `{ ${Object.entries(group)
    .map(([operation, key]) => `${show(operation)}: ${show(key)}`)
    .join(", ")} }`;
}

function indent(lines: readonly string[]): string {
  return lines.map((line) => `  ${line}`).join("\n");
}

function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
