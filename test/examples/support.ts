import { expect, test } from "vitest";
import type { Application, Condition } from "../../examples/applications/application.js";
import { type Random, seeded } from "../../examples/applications/random.js";
import { open, useClock } from "../support/index.js";

type Step<V> = (db: V) => V;

/** A scale at which every table has its least size. */
export const TINY = 0.0001;

export const tiny = <V>(application: Application<V>) => application.populate(seeded(1), TINY);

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

/** The merge of steps that each ran on a replica of their own. A later step has the later stamp. */
export async function apart<V>({ type }: Application<V>, start: V, steps: readonly Step<V>[]) {
  useClock(1);
  const main = await (await open(type)).replica("main");
  await main.update(() => start);
  const heads = [];
  for (const [i, step] of steps.entries()) heads.push(await (await main.fork(`r${i}`)).update(step));
  await main.pull(...heads);
  return main.value;
}

/** A condition is referred to by how its name starts. */
function named<V>({ conditions }: Application<V>, start: string) {
  const matches = conditions.filter(({ name }) => name.startsWith(start));
  expect(matches, start).toHaveLength(1);
  return matches[0];
}

interface Anomaly<V> {
  readonly start: V;
  readonly steps: readonly Step<V>[];
  /** Runs once the steps have been merged. */
  readonly afterwards?: Step<V>;
  readonly breaks: readonly string[];
}

/** Each anomaly's steps break nothing in turn, and exactly its conditions when they run apart. */
export function testAnomalies<V>(application: Application<V>, anomalies: Record<string, Anomaly<V>>) {
  const { conditions } = application;
  const namesOf = (starts: readonly string[]) =>
    new Set(starts.map((start) => named(application, start).name));

  test.each(Object.entries(anomalies))("%s", async (_, { start, steps, afterwards = (db) => db, breaks }) => {
    const serial = steps.reduce((db, step) => step(db), start);
    expect(broken(conditions, afterwards(serial))).toEqual({});
    const merged = await apart(application, start, steps);
    expect(new Set(Object.keys(broken(conditions, afterwards(merged))))).toEqual(namesOf(breaks));
  });

  test("the anomalies break exactly the conditions that need coordination", () => {
    expect(namesOf(Object.values(anomalies).flatMap(({ breaks }) => breaks))).toEqual(
      new Set(conditions.filter(({ needsCoordination }) => needsCoordination).map(({ name }) => name)),
    );
  });
}

/** Each corruption replaces some tables of `db`, and its condition must notice. Every condition needs one. */
export function testCorruptions<V>(application: Application<V>, db: V, cases: [string, Partial<V>][]) {
  test("every condition notices a corrupted database", () => {
    expect(broken(application.conditions, db)).toEqual({});
    for (const [start, tables] of cases)
      expect(named(application, start).check({ ...db, ...tables }), start).toBeTypeOf("string");
    expect(new Set(cases.map(([start]) => named(application, start)))).toEqual(
      new Set(application.conditions),
    );
  });
}
