import type { Application } from "../application.js";
import { conditions } from "./conditions.js";
import { next } from "./mix.js";
import { populate } from "./populate.js";
import { Twissandra } from "./schema.js";

export * from "./schema.js";
export * from "./transactions.js";

/** A microblog. */
export const twissandra: Application<Twissandra> = {
  name: "Twissandra",
  type: Twissandra,
  populate,
  next,
  conditions,
};
