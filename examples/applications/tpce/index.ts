import type { Application } from "../application.js";
import { conditions } from "./conditions.js";
import { next } from "./mix.js";
import { populate } from "./populate.js";
import { Tpce } from "./schema.js";

export * from "./orders.js";
export * from "./records.js";
export * from "./results.js";
export * from "./schema.js";

/** A brokerage's accounts and trades. */
export const tpce: Application<Tpce> = { name: "TPC-E", type: Tpce, populate, next, conditions };
