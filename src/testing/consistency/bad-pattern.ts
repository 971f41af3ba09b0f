import { quote } from "../../errors.js";
import { brief, showName } from "../show.js";
import type { Event } from "./events.js";
import type { HistoryReport } from "./types.js";

/** Words, and the operations that they speak of. */
export interface Sentence {
  readonly text: string;
  readonly events: readonly Event[];
}

/** What is wrong with a history, and the steps that show it. */
export interface BadPattern {
  readonly pattern: NonNullable<HistoryReport["pattern"]>;
  readonly summary: Sentence;
  readonly steps: readonly Sentence[];
}

/** A message lists at most this many operations, and as many steps. */
const MAX_LINES = 40;

/** A template tag that writes operations by their numbers, and remembers them. */
export function say(words: TemplateStringsArray, ...parts: (Event | string)[]): Sentence {
  const shown = parts.map((part) => (typeof part === "string" ? part : `#${part.index}`));
  return {
    text: String.raw({ raw: words }, ...shown),
    events: parts.filter((part) => typeof part !== "string"),
  };
}

export function reportOf({ pattern, summary, steps }: BadPattern): HistoryReport {
  const involved = new Set([summary, ...steps].flatMap(({ events }) => events));
  const events = [...involved].sort((a, b) => a.index - b.index);
  const paragraphs = [
    [`${pattern}: ${summary.text}`],
    table(events),
    [...new Set(steps.map(({ text }) => text))],
  ];
  const message = paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => abridge(lines).join("\n"))
    .join("\n\n");
  return { consistent: false, pattern, operations: events.map(({ index }) => index), message };
}

function table(events: readonly Event[]): string[] {
  const nameOf = (name: string | number): string => brief(showName(String(name)));
  const numberWidth = String(events.at(-1)?.index).length;
  const sessionWidth = events.reduce((width, { session }) => Math.max(width, nameOf(session).length), 0);
  return events.map(({ index, session, kind, key, value, strong, uncertain }) => {
    const who = `#${String(index).padEnd(numberWidth)}  ${nameOf(session).padEnd(sessionWidth)}`;
    const note = strong ? " (strong)" : uncertain ? " (uncertain)" : "";
    return `${who}  ${kind.padEnd(5)} ${nameOf(key)} = ${brief(quote(value))}${note}`;
  });
}

function abridge(lines: readonly string[]): readonly string[] {
  if (lines.length <= MAX_LINES) return lines;
  return [
    ...lines.slice(0, MAX_LINES / 2),
    `… ${lines.length - MAX_LINES} more`,
    ...lines.slice(-MAX_LINES / 2),
  ];
}
