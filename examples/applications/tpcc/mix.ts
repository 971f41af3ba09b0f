import { type Transaction, writing } from "../application.js";
import type { Random } from "../random.js";
import { freshId, timeBy, upTo } from "../workload.js";
import { lastName, skewed } from "./draws.js";
import { DISTRICTS, type DistrictKey, type Tpcc } from "./schema.js";
import { delivery, type Line, newOrder, payment } from "./transactions.js";

/** The specification's percentages. The other 8 are its two read-only transactions. */
const MIX = { newOrder: 45, payment: 43, delivery: 4 };

export function next(db: Tpcc, random: Random, client: string): Transaction<Tpcc> {
  const warehouse = random.int(1, db.warehouse.size);
  const district: DistrictKey = [warehouse, random.int(1, DISTRICTS)];
  const customers = db.customer.size / db.district.size;
  const customer = skewed(random, 1023, 1, customers);
  const date = timeBy(db.history);

  const name = random.weighted(MIX);
  switch (name) {
    case "newOrder":
      return writing(name, newOrder, { district, customer, lines: lines(db, random, warehouse), date });
    case "payment":
      return writing(name, payment, {
        id: freshId(random, client, date),
        district,
        customerDistrict:
          db.warehouse.size > 1 && random.chance(0.15)
            ? [otherWarehouse(db, random, warehouse), random.int(1, DISTRICTS)]
            : district,
        customer: random.chance(0.6)
          ? lastName(skewed(random, 255, 0, Math.min(customers, 1000) - 1, 100))
          : customer,
        amount: random.int(1_00, 5000_00),
        date,
      });
    case "delivery":
      return writing(name, delivery, { warehouse, carrier: random.int(1, 10), date });
  }
}

/** One order in a hundred ends with an unknown item, and one line in a hundred comes from afar. */
function lines(db: Tpcc, random: Random, warehouse: number): Line[] {
  const [length, isMistyped] = [random.int(5, 15), random.chance(0.01)];
  return upTo(length).map((line) => ({
    item: isMistyped && line === length ? db.item.size + 1 : skewed(random, 8191, 1, db.item.size),
    supplier:
      db.warehouse.size > 1 && random.chance(0.01) ? otherWarehouse(db, random, warehouse) : warehouse,
    quantity: random.int(1, 10),
  }));
}

function otherWarehouse(db: Tpcc, random: Random, home: number): number {
  const other = random.int(1, db.warehouse.size - 1);
  return other < home ? other : other + 1;
}
