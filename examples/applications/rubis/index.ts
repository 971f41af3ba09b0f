import type { Application } from "../application.js";
import { conditions } from "./conditions.js";
import { next } from "./mix.js";
import { populate } from "./populate.js";
import { Rubis } from "./schema.js";

export * from "./schema.js";
export * from "./transactions.js";

/** An auction site. */
export const rubis: Application<Rubis> = { name: "RUBiS", type: Rubis, populate, next, conditions };
