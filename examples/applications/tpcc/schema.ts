import { counter, map, record, register, sortedSet, type Value } from "mrdt";
import { columns } from "../tables.js";

// Money is in cents, and rates are in ten-thousandths, so that sums are exact.

export type DistrictKey = readonly [warehouse: number, district: number];
export type CustomerKey = readonly [...DistrictKey, customer: number];
export type OrderKey = readonly [...DistrictKey, order: number];
export type OrderLineKey = readonly [...OrderKey, line: number];
export type StockKey = readonly [warehouse: number, item: number];

export const DISTRICTS = 10;

/** How many of a district's first orders, one for each of its customers, begin as delivered. */
export const deliveredAtStart = (customers: number): number => Math.round(customers * 0.7);

export interface Address {
  readonly street1: string;
  readonly street2: string;
  readonly city: string;
  readonly state: string;
  readonly zip: string;
}

export interface Site extends Address {
  readonly name: string;
  readonly tax: number;
}

interface Person extends Address {
  readonly first: string;
  readonly middle: string;
  readonly last: string;
  readonly phone: string;
  readonly since: number;
  readonly credit: "GC" | "BC";
  readonly creditLimit: number;
  readonly discount: number;
}

const Warehouse = record({ info: columns<Site>(), ytd: counter() });
const District = record({ info: columns<Site>(), ytd: counter(), nextOrderId: counter() });

const Customer = record({
  info: columns<Person>(),
  balance: counter(),
  ytdPayment: counter(),
  paymentCount: counter(),
  deliveryCount: counter(),
  data: register(""),
});

interface History {
  readonly customer: CustomerKey;
  readonly district: DistrictKey;
  readonly date: number;
  readonly amount: number;
  readonly data: string;
}

const Order = record({
  info: columns<Readonly<{ customer: number; date: number; lineCount: number; allLocal: boolean }>>(),
  carrier: register<number | null>(null),
});

const OrderLine = record({
  info: columns<
    Readonly<{ item: number; supplier: number; quantity: number; amount: number; districtInfo: string }>
  >(),
  deliveryDate: register<number | null>(null),
});

interface Item {
  readonly image: number;
  readonly name: string;
  readonly price: number;
  readonly data: string;
}

const Stock = record({
  info: columns<Readonly<{ districtInfo: readonly string[]; data: string }>>(),
  quantity: counter(),
  ytd: counter(),
  orderCount: counter(),
  remoteCount: counter(),
});

export const Tpcc = record({
  warehouse: map<number, Value<typeof Warehouse>>(Warehouse),
  district: map<DistrictKey, Value<typeof District>>(District),
  customer: map<CustomerKey, Value<typeof Customer>>(Customer),
  history: map<string, History>(columns()),
  order: map<OrderKey, Value<typeof Order>>(Order),
  newOrder: sortedSet<OrderKey>(),
  orderLine: map<OrderLineKey, Value<typeof OrderLine>>(OrderLine),
  item: map<number, Item>(columns()),
  stock: map<StockKey, Value<typeof Stock>>(Stock),

  customerByName: sortedSet<readonly [...DistrictKey, last: string, first: string, customer: number]>(),
});

export type Tpcc = Value<typeof Tpcc>;
