import { counter, defineOperations, list, map, record, register } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";

interface NewOrder {
  readonly warehouse: number;
  readonly district: number;
  readonly customer: string;
}

const District = record({ issued: counter(), orders: list(register({ id: 0, customer: "" })) });

const wholesaler = defineOperations({
  type: map(District),
  operations: {
    newOrder: (districts, { warehouse, district, customer }: NewOrder) =>
      districts.update([warehouse, district], ({ issued, orders }) => ({
        issued: issued + 1,
        orders: orders.push({ id: issued + 1, customer }),
      })),
  },
});

export default {
  operations: wholesaler,
  inputs: {
    newOrder: [
      { warehouse: 1, district: 1, customer: "ann" },
      { warehouse: 1, district: 1, customer: "bob" },
      { warehouse: 1, district: 2, customer: "ann" },
      { warehouse: 2, district: 1, customer: "ann" },
    ],
  },
  invariants: {
    "a district's order ids are unique and sequential": (districts) =>
      [...districts.values()].every(({ orders }) => [...orders].every(({ id }, i) => id === i + 1)),
  },
} satisfies InvariantOptions<typeof wholesaler>;
