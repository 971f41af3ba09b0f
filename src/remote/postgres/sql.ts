import type { QueryResultRow } from "pg";
import { invalidArgument } from "../../errors.js";

/** A statement or a part of one, with its values quoted. Only this file makes one. */
class Sql {
  constructor(readonly text: string) {}
}

export type { Sql };

/** Runs statements, and gives the rows of the last. */
export type Query = <R extends QueryResultRow>(statement: Sql) => Promise<R[]>;

type Scalar = string | number | bigint;

/** Each value becomes one literal, which takes its type from its place as a parameter does. */
export function sql(parts: TemplateStringsArray, ...values: (Sql | Scalar | readonly Scalar[])[]): Sql {
  const texts = values.map((value) => {
    if (value instanceof Sql) return value.text;
    if (typeof value !== "object") return literal(String(value));
    return literal(`{${value.map((item) => `"${String(item).replace(/["\\]/g, "\\$&")}"`).join()}}`);
  });
  return new Sql(parts.reduce((text, part, i) => text + texts[i - 1] + part));
}

export function identifier(...names: string[]): Sql {
  return new Sql(names.map((name) => `"${name.replaceAll('"', '""')}"`).join("."));
}

/** An `E` string reads the same whatever `standard_conforming_strings` is. */
function literal(text: string): string {
  if (text.includes("\0")) throw invalidArgument("text without a zero character for PostgreSQL", text);
  return `E'${text.replace(/['\\]/g, "$&$&")}'`;
}

/** Parts of a list that are short enough for one statement. */
export function* batches<T>(items: readonly T[]): Generator<T[]> {
  for (let at = 0; at < items.length; at += 1000) yield items.slice(at, at + 1000);
}
