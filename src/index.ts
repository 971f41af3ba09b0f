export { type BinaryTree, binaryTree } from "../mergeables/binary-tree.js";
export * from "../mergeables/index.js";
export type {
  ForestNode,
  LabelledNode,
  RelationalOptions,
  Relations,
} from "../mergeables/relational/relations.js";
export { relational } from "../mergeables/relational/type.js";
export { type ErrorCode, MrdtError, type Path } from "./errors.js";
export type { LogEntry } from "./history/log.js";
export { type CloneOptions, cloneStore, openStore, type StoreOptions } from "./open-store.js";
export { defineOperations, type OperationMethods, type OperationSet } from "./operations/define.js";
export type { Policy } from "./operations/policy.js";
export type { BlameEntry } from "./replica/blame.js";
export type { Explanation } from "./replica/changes.js";
export type { Connection, ConnectionStatus, ConnectOptions } from "./replica/connection.js";
export type { Cursor } from "./replica/cursor.js";
export type { SyncResult } from "./replica/exchange.js";
export type { LogFilter } from "./replica/filter.js";
export { migrateStore } from "./replica/migration.js";
export type { Progress, RemoteOptions } from "./replica/remote.js";
export type { ExclusiveOptions, Replica, UpdateOptions } from "./replica/replica.js";
export type { Stale } from "./replica/stale.js";
export type { Store, TypeDescription } from "./replica/store.js";
export type { WaitOptions } from "./replica/wait.js";
export type { Change, TreePlace } from "./type/change.js";
export type { Mergeable, Value } from "./type/mergeable.js";
export { runWorkflow, type Step, type StepOptions } from "./workflow.js";
