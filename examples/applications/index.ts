import type { Application } from "./application.js";
import { tpcc } from "./tpcc/index.js";

export const applications: readonly Application<unknown>[] = [tpcc];
