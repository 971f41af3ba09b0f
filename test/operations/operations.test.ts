import { counter, defineOperations, map } from "mrdt";
import { serve } from "mrdt/server";
import { checkInvariants } from "mrdt/testing";
import { expect, onTestFinished, test } from "vitest";
import { seeded } from "../../examples/applications/random.js";
import { tpcc } from "../../examples/applications/tpcc/index.js";
import { tpccOperations } from "../../examples/applications/tpcc/policy.js";
import { bank } from "../../examples/bank/bank.js";
import { keysOf } from "../../src/operations/policy.js";
import { broken, TINY } from "../examples/support.js";
import { failure, node, open, range, tempPath } from "../support/index.js";

test("two processes withdraw 7 of 10 and one succeeds, and a deposit works with the hub down", () => {
  const { stdout, stderr } = node("dist/examples/bank/main.js");
  expect([stderr, ...stdout.trimEnd().split("\n")]).toEqual([
    "",
    "withdraw 7: done, and the balance here is 3",
    "withdraw 7: not done. The balance is only 3.",
    "The hub has 3, and goes down.",
    "deposit 5: done, and the balance here is 8",
    expect.stringMatching(/^withdraw 1: not done\. .*127\.0\.0\.1/),
  ]);
});

test("a call is an edit named after its operation, and passes its options on", async () => {
  const replica = await (await open(bank.type)).replica("a");
  const dir = tempPath();
  const hub = await open(bank.type, { dir });
  const teller = bank.on(replica, dir);
  expect(await teller.deposit(10)).toBe(replica.head);
  expect(hub.replicas()).toEqual([]);
  expect(await teller.withdraw(1, { message: "Rent" })).toBe(replica.head);
  await expect(teller.withdraw(10)).rejects.toThrow("The balance is only 9.");
  expect([...replica.log()].map(({ message }) => message)).toEqual(["Rent", "deposit", "Start"]);
  expect(hub.replicas()).toEqual(["a"]);
  expect((await failure(() => teller.deposit(1, { mesage: "" }))).message).toMatch(
    /^update\(\) has no option/,
  );
  expect((await failure(() => teller.withdraw(1, { mesage: "" }))).message).toMatch(
    /^exclusive\(\) has no option/,
  );
  expect((await failure(() => teller.deposit(1, "Rent"))).message).toMatch(/options for "deposit"/);
});

test("an input that is reused during its call does not run under the wrong key", async () => {
  const shop = defineOperations({
    type: map(counter()),
    operations: { sell: (stock, { item }) => stock.update(item, (n) => n - 1) },
    policy: { stock: { sell: ["item"] } },
  });
  const replica = await (await open(shop.type)).replica("a");
  const dir = tempPath();
  await open(shop.type, { dir });
  const input = { item: "tea" };
  const sale = shop.on(replica, dir).sell(input);
  input.item = "rum";
  expect((await failure(() => sale)).message).toMatch(/keys of "sell" changed/);
  expect(replica.value.size).toBe(0);
});

test("keys have a fixed form, and equal values have equal keys", () => {
  const policy = {
    a: { pay: ["from"], other: "input" },
    b: { pay: ["to", "from"] },
    c: { pay: ({ all }) => all },
  };
  expect(keysOf(policy, "pay", { from: "x", to: -0, all: [1, 1, { q: 2n, p: 1 }] })).toEqual([
    '["a","x"]',
    '["b",[0,"x"]]',
    '["c",1]',
    '["c",{"p":1,"q":{"$bigint":"2"}}]',
  ]);
  expect(keysOf(policy, "other", "x")).toEqual(['["a","x"]']);
  expect(keysOf(policy, "constructor", "x")).toEqual([]);
});

const definition = { type: map(counter()), operations: { a: (v) => v, b: (v) => v } };

test.each([
  [{ type: counter }, /must be a mergeable type/],
  [{ operations: {} }, /at least one named operation/],
  [{ operations: { a: 1 } }, /function .* for "a"/],
  // biome-ignore lint/suspicious/noThenProperty: it is what is refused.
  [{ operations: { then: (v) => v } }, /await/],
  [{ polcy: {} }, /no option "polcy"/],
  [{ policy: [] }, /object of named groups/],
  [{ policy: { a: ["b"] } }, /operations and keys for the group "a"/],
  [{ policy: { g: { c: [] } } }, /names "c", but the operations are "a", "b"/],
  [{ policy: { g: { a: "account" } } }, /list of fields/],
  [{ policy: { g: { a: ["x"], b: [] } } }, /differ in length/],
  [{ policy: { g: { a: "input", b: [] } } }, /differ in length/],
])("a bad definition is refused: %#", async (change, message) => {
  expect((await failure(() => defineOperations({ ...definition, ...change }))).message).toMatch(message);
});

test.each([
  [["id"], {}, /lacks the field "id"/],
  ["input", undefined, /cannot be undefined/],
  ["input", new Map(), /plain data/],
  [(id) => id, "abc", /return an array/],
])("a call without a proper key is refused: %#", async (key, input, message) => {
  const operations = defineOperations({ ...definition, policy: { g: { a: key } } });
  const replica = await (await open(definition.type)).replica("a");
  expect((await failure(() => operations.on(replica, tempPath()).a(input))).message).toMatch(message);
  expect((await failure(() => operations.on(replica))).message).toMatch(/the remote/);
  expect((await failure(() => operations.on({}, tempPath()))).message).toMatch(/a replica/);
});

const order = (district, customer, item) => ({
  district: [1, district],
  customer,
  lines: [{ item, supplier: 1, quantity: 5 }],
  date: 1,
});
const populate = () => tpcc.populate(seeded(1), TINY);

test("the checker finds TPC-C's duplicate order ids, and none under its policy", () => {
  const unique = tpcc.conditions.find(({ name }) => name === "order ids are unique");
  const options = {
    operations: tpccOperations,
    start: populate,
    inputs: { newOrder: [order(1, 1, 1), order(1, 2, 2), order(2, 1, 1)], payment: [], delivery: [] },
    invariants: { unique: (db) => unique.check(db) === undefined },
    calls: 2,
  };
  expect(checkInvariants({ ...options, policy: {} }).fix.exclusions).toEqual([
    "newOrder excludes newOrder on district",
  ]);
  expect(checkInvariants(options).verdict).toBe("none");
});

test("TPC-C through a hub has unique order ids with its policy, and keeps its other conditions", async () => {
  const hub = await serve({ dir: tempPath() });
  onTestFinished(() => hub.close());
  const url = hub.url.replace("http", "ws");
  const replicas = await Promise.all(range(3).map(async (i) => (await open(tpcc.type)).replica(`c${i}`)));
  const [first] = replicas;
  await first.update(populate);
  const before = first.value.order.size;
  for (const replica of replicas) await replica.sync(url);

  const work = async (replica, i) => {
    const client = tpccOperations.on(replica, url);
    const district = [1, 1];
    await client.newOrder(order(1, i + 1, i + 1));
    await client.payment({
      id: `p${i}`,
      district,
      customerDistrict: district,
      customer: 1,
      amount: 100,
      date: 1,
    });
    await client.newOrder(order(2, i + 1, 1));
    await client.delivery({ warehouse: 1, carrier: i + 1, date: 2 });
    await client.newOrder(order(1, i + 1, 2));
  };
  await Promise.all(replicas.map(work));
  for (const replica of replicas.toReversed()) await replica.sync(url);
  expect(first.value.order.size - before).toBe(9);
  expect(broken(tpcc.conditions, first.value)).toEqual({});
});
