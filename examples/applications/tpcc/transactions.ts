import { change, existing, first, sum, under } from "../tables.js";
import { upTo } from "../workload.js";
import {
  type CustomerKey,
  DISTRICTS,
  type DistrictKey,
  type OrderKey,
  type OrderLineKey,
  type Tpcc,
} from "./schema.js";

export interface Line {
  readonly item: number;
  /** The warehouse that supplies it. */
  readonly supplier: number;
  readonly quantity: number;
}

export interface NewOrderInput {
  readonly district: DistrictKey;
  readonly customer: number;
  readonly lines: readonly Line[];
  readonly date: number;
}

/** Enters an order under the district's next id. An unknown item rolls it back. */
export function newOrder(db: Tpcc, { district, customer, lines, date }: NewOrderInput): Tpcc {
  if (!db.customer.has([...district, customer]) || !lines.every(({ item }) => db.item.has(item))) return db;
  const id = existing(db.district, district).nextOrderId;
  const key: OrderKey = [...district, id];
  const allLocal = lines.every(({ supplier }) => supplier === district[0]);
  const entered: Tpcc = {
    ...db,
    district: change(db.district, district, () => ({ nextOrderId: id + 1 })),
    order: db.order.set(key, { info: { customer, date, lineCount: lines.length, allLocal }, carrier: null }),
    newOrder: db.newOrder.add(key),
  };
  return lines.reduce((next, line, i) => addLine(next, [...key, i + 1], line), entered);
}

function addLine(db: Tpcc, key: OrderLineKey, { item, supplier, quantity }: Line): Tpcc {
  const [warehouse, district] = key;
  const stock = existing(db.stock, [supplier, item]);
  const left = stock.quantity - quantity;
  const amount = quantity * existing(db.item, item).price;
  const districtInfo = stock.info.districtInfo[district - 1] ?? "";
  return {
    ...db,
    stock: db.stock.set([supplier, item], {
      ...stock,
      quantity: left >= 10 ? left : left + 91,
      ytd: stock.ytd + quantity,
      orderCount: stock.orderCount + 1,
      remoteCount: stock.remoteCount + (supplier === warehouse ? 0 : 1),
    }),
    orderLine: db.orderLine.set(key, {
      info: { item, supplier, quantity, amount, districtInfo },
      deliveryDate: null,
    }),
  };
}

export interface PaymentInput {
  /** A fresh key for the history, which has none in the specification. */
  readonly id: string;
  readonly district: DistrictKey;
  readonly customerDistrict: DistrictKey;
  /** An id, or a last name. */
  readonly customer: number | string;
  readonly amount: number;
  readonly date: number;
}

export function payment(db: Tpcc, input: PaymentInput): Tpcc {
  const { id, district, amount, date } = input;
  const [warehouse] = district;
  const customer = findCustomer(db, input.customerDistrict, input.customer);
  if (!customer) return db;
  const data = `${existing(db.warehouse, warehouse).info.name}    ${existing(db.district, district).info.name}`;
  const note = [...customer, ...district, amount].join(" ");
  return {
    ...db,
    warehouse: change(db.warehouse, warehouse, ({ ytd }) => ({ ytd: ytd + amount })),
    district: change(db.district, district, ({ ytd }) => ({ ytd: ytd + amount })),
    customer: change(db.customer, customer, (row) => ({
      balance: row.balance - amount,
      ytdPayment: row.ytdPayment + amount,
      paymentCount: row.paymentCount + 1,
      data: row.info.credit === "BC" ? `${note}|${row.data}`.slice(0, 500) : row.data,
    })),
    history: db.history.set(id, { customer, district, date, amount, data }),
  };
}

/** Of several customers with one last name, the specification takes the middle one by first name. */
function findCustomer(db: Tpcc, district: DistrictKey, who: number | string): CustomerKey | undefined {
  if (typeof who === "number") return db.customer.has([...district, who]) ? [...district, who] : undefined;
  const namesakes = [...under(db.customerByName, [...district, who])];
  const middle = namesakes[Math.ceil(namesakes.length / 2) - 1];
  return middle && [...district, middle[4]];
}

export interface DeliveryInput {
  readonly warehouse: number;
  readonly carrier: number;
  readonly date: number;
}

/** Delivers the oldest new order of each of the warehouse's districts. */
export function delivery(db: Tpcc, input: DeliveryInput): Tpcc {
  return upTo(DISTRICTS).reduce(
    (next, district) => deliverOldest(next, [input.warehouse, district], input),
    db,
  );
}

function deliverOldest(db: Tpcc, district: DistrictKey, { carrier, date }: DeliveryInput): Tpcc {
  const key = first(under(db.newOrder, district));
  if (!key) return db;
  const lines = [...under(db.orderLine, key)];
  return {
    ...db,
    newOrder: db.newOrder.delete(key),
    order: change(db.order, key, () => ({ carrier })),
    orderLine: lines.reduce(
      (table, [at, line]) => table.set(at, { ...line, deliveryDate: date }),
      db.orderLine,
    ),
    customer: change(db.customer, [...district, existing(db.order, key).info.customer], (row) => ({
      balance: row.balance + sum(lines, ([, line]) => line.info.amount),
      deliveryCount: row.deliveryCount + 1,
    })),
  };
}
