import { expect } from "vitest";
import { open, plain } from "../../support/index.js";

/** Plays a reported history on real replicas, checks each step's value, and gives the last. */
export async function replay({ operations: { type, operations }, start = (value) => value }, history) {
  const store = await open(type);
  const origin = await store.replica("start");
  await origin.update(start);
  const heads = [];
  for (const step of history) {
    const name = step.replica ?? "start";
    const replica = await (store.replicas().includes(name) ? store.replica(name) : origin.fork(name));
    if (step.kind === "call") await replica.update((value) => operations[step.operation](value, step.input));
    if (step.kind === "pull") await replica.pull(...step.from.map((place) => heads[place]));
    expect(plain(replica.value)).toEqual(plain(step.value));
    heads.push(replica.head);
  }
  return store.at(heads.at(-1));
}
