import type { Random } from "../random.js";
import { freshId, START, scaled, timeBy, upTo } from "../workload.js";
import { lastName, skewed } from "./draws.js";
import {
  type Address,
  type CustomerKey,
  DISTRICTS,
  type DistrictKey,
  deliveredAtStart,
  type OrderKey,
  type Site,
  Tpcc,
} from "./schema.js";

export interface Sizes {
  readonly warehouses: number;
  readonly items: number;
  /** In each district. */
  readonly customers: number;
}

const FIRST_PAYMENT = 10_00;

/** Up to scale 1 there is one warehouse, which shrinks. Above it there are more. */
export function sizesAt(scale: number): Sizes {
  const warehouses = Math.max(1, Math.ceil(scale));
  const share = scale / warehouses;
  return { warehouses, items: scaled(24_000, share, 20), customers: scaled(720, share, 3) };
}

export function populate(random: Random, sizes: Sizes): Tpcc {
  let db = Tpcc.empty;
  for (const id of upTo(sizes.items)) {
    const [image, price] = [random.int(1, 10_000), random.int(1_00, 100_00)];
    db = { ...db, item: db.item.set(id, { image, name: random.text(14, 24), price, data: brand(random) }) };
  }
  for (const id of upTo(sizes.warehouses)) db = addWarehouse(db, random, id, sizes);
  return db;
}

function addWarehouse(start: Tpcc, random: Random, id: number, sizes: Sizes): Tpcc {
  let { stock } = start;
  for (const item of upTo(sizes.items)) {
    const info = { districtInfo: upTo(DISTRICTS).map(() => random.text(24)), data: brand(random) };
    stock = stock.set([id, item], {
      info,
      quantity: random.int(10, 100),
      ytd: 0,
      orderCount: 0,
      remoteCount: 0,
    });
  }
  const ytd = DISTRICTS * sizes.customers * FIRST_PAYMENT;
  let db: Tpcc = { ...start, stock, warehouse: start.warehouse.set(id, { info: site(random), ytd }) };
  for (const district of upTo(DISTRICTS)) db = addDistrict(db, random, [id, district], sizes);
  return db;
}

function addDistrict(start: Tpcc, random: Random, key: DistrictKey, { customers }: Sizes): Tpcc {
  const row = { info: site(random), ytd: customers * FIRST_PAYMENT, nextOrderId: customers + 1 };
  let db: Tpcc = { ...start, district: start.district.set(key, row) };
  for (const id of upTo(customers)) db = addCustomer(db, random, [...key, id]);
  for (const [i, customer] of random.shuffled(upTo(customers)).entries())
    db = addOrder(db, random, [...key, i + 1], customer, i < deliveredAtStart(customers));
  return db;
}

function addCustomer(db: Tpcc, random: Random, key: CustomerKey): Tpcc {
  const [warehouse, district, id] = key;
  const [first, last] = [random.text(8, 16), lastName(id <= 1000 ? id - 1 : skewed(random, 255, 0, 999))];
  return {
    ...db,
    customer: db.customer.set(key, {
      info: {
        first,
        middle: "OE",
        last,
        ...address(random),
        phone: random.digits(16),
        since: START,
        credit: random.chance(0.1) ? "BC" : "GC",
        creditLimit: 50_000_00,
        discount: random.int(0, 5000),
      },
      balance: -FIRST_PAYMENT,
      ytdPayment: FIRST_PAYMENT,
      paymentCount: 1,
      deliveryCount: 0,
      data: random.text(300, 500),
    }),
    customerByName: db.customerByName.add([warehouse, district, last, first, id]),
    history: db.history.set(freshId(random, "load", timeBy(db.history)), {
      customer: key,
      district: [warehouse, district],
      date: START,
      amount: FIRST_PAYMENT,
      data: random.text(12, 24),
    }),
  };
}

function addOrder(db: Tpcc, random: Random, key: OrderKey, customer: number, isDelivered: boolean): Tpcc {
  const lineCount = random.int(5, 15);
  let { orderLine } = db;
  for (const line of upTo(lineCount)) {
    const [item, amount] = [random.int(1, db.item.size), isDelivered ? 0 : random.int(1, 9999_99)];
    orderLine = orderLine.set([...key, line], {
      info: { item, supplier: key[0], quantity: 5, amount, districtInfo: random.text(24) },
      deliveryDate: isDelivered ? START : null,
    });
  }
  const carrier = isDelivered ? random.int(1, 10) : null;
  return {
    ...db,
    order: db.order.set(key, { info: { customer, date: START, lineCount, allLocal: true }, carrier }),
    newOrder: isDelivered ? db.newOrder : db.newOrder.add(key),
    orderLine,
  };
}

function site(random: Random): Site {
  return { name: random.text(6, 10), ...address(random), tax: random.int(0, 2000) };
}

function address(random: Random): Address {
  return {
    street1: random.text(10, 20),
    street2: random.text(10, 20),
    city: random.text(10, 20),
    state: random.text(2),
    zip: `${random.digits(4)}11111`,
  };
}

/** A tenth of items and of stock are marked as original. */
function brand(random: Random): string {
  const data = random.text(26, 50);
  if (!random.chance(0.1)) return data;
  const at = random.int(0, data.length - 8);
  return `${data.slice(0, at)}ORIGINAL${data.slice(at + 8)}`;
}
