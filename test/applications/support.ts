import type { Application, Condition } from "../../examples/applications/application.js";
import type { Random } from "../../examples/applications/random.js";

/** A scale at which every table has its least size. */
export const TINY = 0.0001;

/** The database after `count` transactions of the mix. */
export function run<V>(application: Application<V>, start: V, random: Random, client: string, count: number) {
  let db = start;
  for (let i = 0; i < count; i++) db = application.next(db, random, client).apply(db);
  return db;
}

/** The violations, by the name of their condition. */
export function broken<V>(conditions: readonly Condition<V>[], db: V): Record<string, string> {
  const results = conditions.map(({ name, check }) => [name, check(db)]);
  return Object.fromEntries(results.filter(([, violation]) => violation !== undefined));
}
