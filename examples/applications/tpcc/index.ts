import type { Application } from "../application.js";
import { conditions } from "./conditions.js";
import { next } from "./mix.js";
import { populate, sizesAt } from "./populate.js";
import { Tpcc } from "./schema.js";

export * from "./schema.js";
export * from "./transactions.js";

/** A wholesaler's warehouses, orders and payments. */
export const tpcc: Application<Tpcc> = {
  name: "TPC-C",
  type: Tpcc,
  populate: (random, scale) => populate(random, sizesAt(scale)),
  next,
  conditions,
};
