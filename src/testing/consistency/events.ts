import { describeValue, invalidArgument, MrdtError, quote } from "../../errors.js";
import type { RecordedOperation } from "./types.js";

type Scalar = string | number;

/** A recorded operation, linked to the two that it directly depends on. */
export interface Event {
  readonly index: number;
  readonly session: Scalar;
  readonly kind: "read" | "write";
  readonly key: Scalar;
  readonly value: Scalar | null;
  readonly strong: boolean;
  readonly uncertain: boolean;
  /** The last operation that its session completed before it. */
  readonly previous: Event | undefined;
  /** Of a read: the write of its value. */
  source: Event | undefined;
}

/**
 * Checks the form of a history, and links it. Uncertain writes that nobody read are left out: to suppose that one
 * happened could only add to what must be explained.
 */
export function eventsOf(history: readonly RecordedOperation[], allowsStrong: boolean): Event[] {
  if (!Array.isArray(history)) throw invalidArgument("an array of reads and writes", history);
  const latest = new Map<Scalar, Event>();
  const writes = new Map<string, Event>();
  const idOf = ({ key, value }: Event): string => JSON.stringify([key, value]);

  const events = Array.from(history, (operation: RecordedOperation, index): Event => {
    checkForm(operation, index);
    const { session, kind, key, value } = operation;
    const strong = operation.kind === "read" && operation.strong === true;
    const uncertain = operation.kind === "write" && operation.uncertain === true;
    if (strong && !allowsStrong)
      throw malformed(index, "is a strong read. Say what those are promised, with the option strong");
    const previous = latest.get(session);
    const event: Event = { index, session, kind, key, value, strong, uncertain, previous, source: undefined };
    if (!uncertain) latest.set(session, event);
    if (kind === "write") {
      const twin = writes.get(idOf(event));
      if (twin) {
        const both = `writes ${quote(value)} to ${quote(key)}, as #${twin.index} does`;
        throw malformed(index, `${both}. Give each write to a key its own value, even a retry`);
      }
      writes.set(idOf(event), event);
    }
    return event;
  });

  for (const event of events) if (event.kind === "read") event.source = writes.get(idOf(event));
  const observed = new Set(events.map((event) => event.source));
  return events.filter((event) => !event.uncertain || observed.has(event));
}

/** Whether one session completed `first` before it began `second`. */
export function precedes(first: Event, second: Event): boolean {
  return first.session === second.session && first.index < second.index && !first.uncertain;
}

function checkForm(operation: unknown, index: number): void {
  if (typeof operation !== "object" || operation === null || Array.isArray(operation))
    throw malformed(index, `must be an object, but is ${describeValue(operation)}`);
  const fields = operation as Record<string, unknown>;
  const need = (field: string, expected: string, holds: boolean): void => {
    if (!holds)
      throw malformed(index, `needs ${expected} for ${field}, but has ${describeValue(fields[field])}`);
  };
  const { kind, session, key, value } = fields;
  need("kind", '"read" or "write"', kind === "read" || kind === "write");
  const flag = kind === "read" ? "strong" : "uncertain";
  const known = ["session", "kind", "key", "value", flag];
  const unknown = Object.keys(fields).find((field) => !known.includes(field));
  if (unknown !== undefined)
    throw malformed(index, `has the field ${quote(unknown)}. A ${kind} has only ${known.join(", ")}`);
  need("session", "a string or a finite number", isScalar(session));
  need("key", "a string or a finite number", isScalar(key));
  if (kind === "write") need("value", "a string or a finite number", isScalar(value));
  else need("value", "a string, a finite number or null (unwritten)", value === null || isScalar(value));
  need(flag, "true or false", fields[flag] === undefined || typeof fields[flag] === "boolean");
}

function isScalar(value: unknown): value is Scalar {
  return typeof value === "string" || Number.isFinite(value);
}

function malformed(index: number, reason: string): MrdtError {
  return new MrdtError("INVALID_ARGUMENT", `Operation #${index} of the history ${reason}.`);
}
