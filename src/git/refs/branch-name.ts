import { describeValue, MrdtError, quote } from "../../errors.js";

/** Leaves room for `.lock` within the 255 bytes that file systems allow a name. */
const MAX_BYTES = 200;

/** Git's rules for branch names, and what is unsafe in a commit header, a terminal or a Windows path. */
const FAULTS: readonly [RegExp, string][] = [
  [/^$/, "is empty"],
  [/[\p{White_Space}\p{Cc}\p{Cs}\p{Bidi_Control}]/u, "contains a space or a control character"],
  [/[~^:?*[\\<>"|]/, 'contains one of ~ ^ : ? * [ \\ < > " |'],
  [/\.\.|@\{|\/\//, 'contains "..", "@{" or "//"'],
  [/^[-/]|(^|\/)\./, 'starts with "-" or "/", or has a part that starts with "."'],
  [/[./]$|\.lock(\/|$)/, 'ends with "." or "/", or has a part that ends with ".lock"'],
  [/^(HEAD|@|[0-9a-fA-F]{40})$/, "would be read as a revision"],
];

function faultOf(name: string): string | undefined {
  if (Buffer.byteLength(name) > MAX_BYTES) return `is longer than ${MAX_BYTES} bytes`;
  return FAULTS.find(([pattern]) => pattern.test(name))?.[1];
}

export function isBranchName(name: string): boolean {
  return faultOf(name) === undefined;
}

export function checkBranchName(name: unknown): asserts name is string {
  if (typeof name !== "string") {
    throw new MrdtError("INVALID_NAME", `A replica's name must be a string, but got ${describeValue(name)}.`);
  }
  const fault = faultOf(name);
  if (fault) {
    throw new MrdtError(
      "INVALID_NAME",
      `The replica name ${quote(name.slice(0, MAX_BYTES))} ${fault}. Use a Git branch name, such as "laptop-1".`,
    );
  }
}

/** A ref is a file, so its name cannot also be a folder of another's. */
export function clashOf(name: string, others: readonly string[]): string | undefined {
  return others.find((other) => other.startsWith(`${name}/`) || name.startsWith(`${other}/`));
}

export function checkNoClash(name: string, others: readonly string[]): void {
  const clash = clashOf(name, others);
  if (clash === undefined) return;
  const reason = `Git cannot keep a replica named ${quote(name)} beside ${quote(clash)}. Choose another name.`;
  throw new MrdtError("INVALID_NAME", reason);
}
