import type { Application } from "./application.js";
import { rubis } from "./rubis/index.js";
import { tpcc } from "./tpcc/index.js";
import { tpce } from "./tpce/index.js";
import { twissandra } from "./twissandra/index.js";

/** The four applications of the Quark paper, in its order. */
export const applications: readonly Application<unknown>[] = [tpcc, tpce, rubis, twissandra];
