export * from "../mergeables/index.js";
export { type ErrorCode, MrdtError, type Path } from "./errors.js";
export type { LogEntry } from "./history/log.js";
export { openStore, type StoreOptions } from "./open-store.js";
export type { Replica } from "./replica/replica.js";
export type { Store } from "./replica/store.js";
export type { Mergeable, Value } from "./type/mergeable.js";
