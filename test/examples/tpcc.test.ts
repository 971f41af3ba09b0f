import { expect, test } from "vitest";
import { seeded } from "../../examples/applications/random.js";
import { change, under } from "../../examples/applications/tables.js";
import { delivery, newOrder, payment, tpcc } from "../../examples/applications/tpcc/index.js";
import { populate } from "../../examples/applications/tpcc/populate.js";
import { range } from "../support/index.js";
import { broken, run, testAnomalies, testCorruptions, tiny } from "./support.js";

// Each district has three customers and three orders, of which the last is new.
const db = tiny(tpcc);
const district = [1, 1];

const line = (item: number, quantity = 1) => ({ item, supplier: 1, quantity });
const order = (lines) => (db) => newOrder(db, { district, customer: 1, lines, date: 5 });
const orderOf = (length: number) => order(range(length).map((i) => line(i + 1)));
const deliver = (db) => delivery(db, { warehouse: 1, carrier: 7, date: 9 });
const stocked = (quantity: number) => ({ ...db, stock: change(db.stock, [1, 1], () => ({ quantity })) });

test("an order takes the district's next id, and restocks what would fall below 10", () => {
  const next = order([line(1, 10), line(1, 3)])(stocked(20));
  expect(next.district.get(district).nextOrderId).toBe(5);
  expect(next.newOrder.has([1, 1, 4])).toBe(true);
  expect(next.orderLine.get([1, 1, 4, 2]).info.amount).toBe(3 * db.item.get(1).price);
  expect(next.stock.get([1, 1])).toMatchObject({ quantity: 98, ytd: 13, orderCount: 2, remoteCount: 0 });
});

test("an unknown item rolls the order back", () => {
  expect(order([line(1), line(db.item.size + 1)])(db)).toBe(db);
});

test("a payment by last name goes to the middle namesake", () => {
  const customerByName = db.customerByName
    .add([1, 1, "SAME", "c", 1])
    .add([1, 1, "SAME", "a", 2])
    .add([1, 1, "SAME", "b", 3]);
  const input = { id: "p", district, customerDistrict: district, customer: "SAME", amount: 250, date: 5 };
  const next = payment({ ...db, customerByName }, input);
  expect([...under(next.customer, district)].map(([, { balance }]) => balance)).toEqual([
    -1000, -1000, -1250,
  ]);
  expect(payment(db, input)).toBe(db);
});

test("a delivery takes each district's oldest new order", () => {
  expect([...deliver(orderOf(5)(db)).newOrder]).toEqual([[1, 1, 4]]);
});

test("with two warehouses, some payments and some lines are remote", () => {
  const random = seeded(1);
  const next = run(tpcc, populate(random, { warehouses: 2, items: 20, customers: 2 }), random, "a", 100);
  expect([...next.history.values()].some(({ customer, district }) => customer[0] !== district[0])).toBe(true);
  expect([...next.stock.values()].some(({ remoteCount }) => remoteCount > 0)).toBe(true);
  expect(broken(tpcc.conditions, next)).toEqual({});
});

testAnomalies(tpcc, {
  "two orders take one id, and the next leaves a gap": {
    start: db,
    steps: [orderOf(7), orderOf(5)],
    afterwards: orderOf(5),
    breaks: ["3:", "4:", "6:", "order ids"],
  },
  "an order is delivered twice": { start: db, steps: [deliver, deliver], breaks: ["10:", "11:", "12:"] },
  "a delivered order shares its id with a new one": {
    start: deliver(db),
    steps: [(db) => deliver(orderOf(5)(db)), orderOf(7)],
    breaks: ["2:", "5:", "7:", "11:", "order ids"],
  },
  "three orders each take half of the stock": {
    start: stocked(20),
    steps: range(3).map(() => order([line(1, 10)])),
    breaks: ["stock", "2:", "order ids"],
  },
});

const withoutLine = { orderLine: db.orderLine.delete([1, 1, 1, 1]) };
const withoutPayment = { history: db.history.delete([...db.history.keys()][0]) };
const customerWith = (fields) => ({ customer: change(db.customer, [1, 1, 1], () => fields) });

testCorruptions(tpcc, db, [
  ["1:", { district: change(db.district, district, () => ({ ytd: 1 })) }],
  ["2:", { order: db.order.delete([1, 1, 3]) }],
  ["2:", { newOrder: db.newOrder.add([1, 1, 4]) }],
  ["3:", { newOrder: db.newOrder.add([1, 1, 1]) }],
  ["4:", withoutLine],
  ["5:", { newOrder: db.newOrder.delete([1, 1, 3]) }],
  ["5:", { newOrder: db.newOrder.add([1, 1, 2]) }],
  ["6:", withoutLine],
  ["7:", { orderLine: change(db.orderLine, [1, 1, 1, 1], () => ({ deliveryDate: null })) }],
  ["7:", { orderLine: change(db.orderLine, [1, 1, 3, 1], () => ({ deliveryDate: 9 })) }],
  ["8:", withoutPayment],
  ["9:", withoutPayment],
  ["10:", customerWith({ balance: 0 })],
  ["11:", customerWith({ deliveryCount: 1 })],
  ["12:", customerWith({ ytdPayment: 0 })],
  ["order ids", { order: db.order.delete([1, 1, 2]) }],
  ["stock", stocked(-1)],
]);
