import { counter, queue, tuple } from "mrdt";
import { describe, expect, test } from "vitest";
import { merged, pair } from "../support/index.js";

test("a counter of 5, doubled on one side and lowered by 1 on the other, is 9", async () => {
  const edits = [() => 5, (n) => n * 2, (n) => n - 1];
  expect(await merged(counter(), ...edits)).toBe(9);
});

test("the pair (1,2), set to (3,4) and to (5,6), is (7,8)", async () => {
  const edits = [() => [1, 2], () => [3, 4], () => [5, 6]];
  expect(await merged(tuple(counter(), counter()), ...edits)).toEqual([7, 8]);
});

describe("the queues of Quark's Fig. 6", () => {
  const pop = (q) => q.pop()[1];
  const push = (item) => (q) => q.push(item);

  test("(a) both pop 1 from [1, 2], and 2 stays", async () => {
    expect([...(await merged(queue(), (q) => q.push(1, 2), pop, pop))]).toEqual([2]);
  });

  test("(b) concurrent pushes follow 1, in the same order everywhere", async () => {
    const [first, ...rest] = await merged(queue(), push(1), push(2), push(3));
    expect([first, rest.sort()]).toEqual([1, [2, 3]]);
  });

  test("(c) both pop 1, and one then pushes 2", async () => {
    const { a, b } = await pair(queue(), push(1));
    const [ourPop, theirPop] = [await a.update(pop), await b.update(pop)];
    const theirPush = await b.update(push(2));
    await a.pull(theirPop);
    expect([...a.value]).toEqual([]);
    await a.pull(theirPush);
    await b.pull(ourPop);
    expect([[...a.value], [...b.value], a.digest]).toEqual([[2], [2], b.digest]);
  });
});
