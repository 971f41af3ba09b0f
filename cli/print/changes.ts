import type { Change, Path } from "mrdt";
import { formatPath, quote } from "../../src/errors.js";
import { paint, type Span, toJson } from "./output.js";

/** One line, whatever the keys and values hold. The path is written as commands take it. */
export function describeChange(change: Change): Span {
  const where = pathText(change.path);
  const json = (value: unknown): string => toJson(value, 0);
  switch (change.kind) {
    case "add":
      return paint("green", `+ ${where}: ${json(change.value)}`);
    case "remove":
      return paint("red", `- ${where}: ${json(change.value)}`);
    case "insert":
      return paint("green", `+ ${where} at ${change.index}: ${quote(change.text)}`);
    case "delete":
      return paint("red", `- ${where} at ${change.index}: ${quote(change.text)}`);
    case "set":
      return paint("cyan", `~ ${where}: ${json(change.before)} -> ${json(change.after)}`);
    case "count": {
      const { before, after, delta } = change;
      return paint("cyan", `~ ${where}: ${before} -> ${after} (${delta > 0 ? "+" : ""}${delta})`);
    }
    case "move":
      return paint("cyan", `> ${where}: moved from ${json(change.from)} to ${json(change.to)}`);
    case "paint":
      return paint(
        "cyan",
        `~ ${where}: painted ${change.width} x ${change.height} at (${change.x}, ${change.y})`,
      );
  }
}

function pathText(path: Path): string {
  return path.length === 0 ? "." : formatPath(path);
}
