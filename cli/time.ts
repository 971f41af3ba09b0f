import { quote } from "../src/errors.js";
import { UsageError } from "./failure.js";

const SECONDS = { second: 1, minute: 60, hour: 3600, day: 86_400, week: 604_800 };
const AGO = /^(\d{1,6})[ .](second|minute|hour|day|week)s?[ .]ago$/;
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:\d\d)?)?$/;

/** Without a zone it is UTC, in which the log prints times. A date alone stands for its `first` or `last` second. */
export function parseTime(text: string, ofDay: "first" | "last"): Date {
  const [, count, unit] = AGO.exec(text) ?? [];
  if (unit) return new Date(Date.now() - Number(count) * SECONDS[unit as keyof typeof SECONDS] * 1000);
  const [, day, clock = ofDay === "first" ? "00:00" : "23:59:59", zone = "Z"] = ISO.exec(text) ?? [];
  const time = new Date(`${day}T${clock}${zone}`);
  // JavaScript takes 30 February for a day in March.
  if (day && !Number.isNaN(time.getTime()) && new Date(day).toISOString().startsWith(day)) return time;
  throw new UsageError(
    `Cannot read the time ${quote(text)}. Write it as 2026-03-01, 2026-03-01T14:30+01:00 or "2 days ago".`,
  );
}
