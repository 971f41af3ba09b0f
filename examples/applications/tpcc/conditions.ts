import type { MapKey } from "mrdt";
import type { Condition } from "../application.js";
import { always, failing, ifCoordinated, totals, unequal } from "../checks.js";
import { count, first, lastUnder, sum, under } from "../tables.js";
import { type DistrictKey, deliveredAtStart, type Tpcc } from "./schema.js";

/** The numbered ones are those of the specification's clause 3.3.2. */
export const conditions: readonly Condition<Tpcc>[] = [
  always("1: a warehouse's takings are its districts'", (db) =>
    unequal(db.warehouse, "ytd of warehouse", ({ ytd }, id) => [
      ytd,
      sum(under(db.district, [id]), ([, district]) => district.ytd),
    ]),
  ),
  ifCoordinated("2: the next order id follows the last order and the last new order", function* (db) {
    yield* unequal(db.district, "last order of district", ({ nextOrderId }, key) => [
      [...under(db.order, key)].at(-1)?.[0][2] ?? 0,
      nextOrderId - 1,
    ]);
    yield* unequal(db.district, "last new order of district", ({ nextOrderId }, key) => [
      lastNewOrder(db, key) ?? nextOrderId - 1,
      nextOrderId - 1,
    ]);
  }),
  ifCoordinated("3: new orders have no gaps", (db) =>
    unequal(db.district, "number of new orders of district", (_, key) => [
      count(under(db.newOrder, key)),
      (lastNewOrder(db, key) ?? 0) - (first(under(db.newOrder, key))?.[2] ?? 1) + 1,
    ]),
  ),
  ifCoordinated("4: a district has as many lines as its orders count", (db) =>
    unequal(db.district, "number of lines of district", (_, key) => [
      count(under(db.orderLine, key)),
      sum(under(db.order, key), ([, order]) => order.info.lineCount),
    ]),
  ),
  ifCoordinated("5: an order is new exactly while it has no carrier", (db) =>
    failing(db.order, "order", ([key, { carrier }]) => (carrier === null) === db.newOrder.has(key)),
  ),
  ifCoordinated("6: an order has as many lines as it counts", (db) =>
    unequal(db.order, "number of lines of order", ({ info }, key) => [
      count(under(db.orderLine, key)),
      info.lineCount,
    ]),
  ),
  ifCoordinated("7: a line is delivered exactly when its order is", (db) =>
    failing(
      db.orderLine,
      "line",
      ([[w, d, o], line]) => (line.deliveryDate === null) === (db.order.get([w, d, o])?.carrier === null),
    ),
  ),
  always("8: a warehouse's takings are in the history", (db) => {
    const paid = totals(db.history.values(), ({ district, amount }) => [district[0], amount]);
    return unequal(db.warehouse, "ytd of warehouse", ({ ytd }, id) => [ytd, paid(id)]);
  }),
  always("9: a district's takings are in the history", (db) => {
    const paid = totals(db.history.values(), ({ district, amount }) => [district, amount]);
    return unequal(db.district, "ytd of district", ({ ytd }, key) => [ytd, paid(key)]);
  }),
  ifCoordinated("10: a balance is what was delivered less the history's payments", (db) => {
    const delivered = deliveredAmounts(db);
    const paid = totals(db.history.values(), ({ customer, amount }) => [customer, amount]);
    return unequal(db.customer, "balance of customer", (row, key) => [
      row.balance,
      delivered(key) - paid(key),
    ]);
  }),
  // The specification compares with the constant 2,100, which is right only until the first delivery.
  ifCoordinated("11: orders that are not new were delivered once", (db) =>
    unequal(db.district, "number of delivered orders of district", (_, key) => {
      const customers = [...under(db.customer, key)];
      return [
        count(under(db.order, key)) - count(under(db.newOrder, key)),
        deliveredAtStart(customers.length) + sum(customers, ([, row]) => row.deliveryCount),
      ];
    }),
  ),
  ifCoordinated("12: a balance and its payments add up to what was delivered", (db) => {
    const delivered = deliveredAmounts(db);
    return unequal(db.customer, "balance plus payments of customer", (row, key) => [
      row.balance + row.ytdPayment,
      delivered(key),
    ]);
  }),
  // Two orders under one id merge into one row, so a duplicate shows as an order too few.
  ifCoordinated("order ids are unique", (db) =>
    unequal(db.district, "number of orders of district", ({ nextOrderId }, key) => [
      count(under(db.order, key)),
      nextOrderId - 1,
    ]),
  ),
  ifCoordinated("stock is not negative", (db) =>
    unequal(db.stock, "shortfall of stock", ({ quantity }) => [Math.max(0, -quantity), 0]),
  ),
];

function lastNewOrder(db: Tpcc, district: DistrictKey): number | undefined {
  return lastUnder(db.newOrder, district, 1)[0]?.[2];
}

/** By customer. */
function deliveredAmounts(db: Tpcc): (customer: MapKey) => number {
  return totals(db.order, ([key, { info }]) => [
    [key[0], key[1], info.customer],
    sum(under(db.orderLine, key), ([, line]) => (line.deliveryDate === null ? 0 : line.info.amount)),
  ]);
}
