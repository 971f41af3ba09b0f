import { text } from "mrdt";
import { expect, test } from "vitest";
import { cappedHub } from "../hub/capped.js";
import { eventually, replicaOf } from "../remote/hubs.js";
import { codeOf, plain } from "../support/index.js";

test("case 28: a cursor made at a merge that only one live client has is found by the others", async () => {
  const hub = await cappedHub();
  const [a, b, c] = await Promise.all(["a", "b", "c"].map((name) => replicaOf(text(), name)));
  await a.update((notes) => notes.insert(0, "one two"));
  await b.pull(a);
  await Promise.all([a.connect(hub.ws), b.connect(hub.ws)]);
  await Promise.all([
    a.update((notes) => notes.insert(0, "A ")),
    b.update((notes) => notes.insert(notes.length, " B")),
  ]);
  await eventually(() => expect([String(a.value), String(b.value)]).toEqual(["A one two B", "A one two B"]));

  const cursor = plain(a.cursor([], 6));
  expect([cursor.commit === b.head, b.locate(cursor)]).toEqual([false, 6]);
  await b.update((notes) => notes.insert(0, ">> "));
  expect(b.locate(cursor)).toBe(9);
  expect(await codeOf(() => c.locate(cursor))).toBe("UNKNOWN_REVISION");
  expect(await codeOf(() => b.locate({ ...cursor, heads: [] }))).toBe("INVALID_ARGUMENT");
});
