import { defineOperations, type OperationSet } from "mrdt";
import { Tpcc } from "./schema.js";
import {
  type DeliveryInput,
  delivery,
  type NewOrderInput,
  newOrder,
  type PaymentInput,
  payment,
} from "./transactions.js";

interface Inputs {
  newOrder: NewOrderInput;
  payment: PaymentInput;
  delivery: DeliveryInput;
}

/**
 * Payments work offline. New orders take turns in each district, which keeps order ids unique, and on each row of
 * stock, which keeps it from going negative. Deliveries take turns in each warehouse.
 */
export const tpccOperations: OperationSet<Tpcc, Inputs> = defineOperations({
  type: Tpcc,
  operations: { newOrder, payment, delivery },
  policy: {
    "order ids": { newOrder: ["district"] },
    stock: { newOrder: ({ lines }) => lines.map(({ supplier, item }) => [supplier, item]) },
    deliveries: { delivery: ["warehouse"] },
  },
});
