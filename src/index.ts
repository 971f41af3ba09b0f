export * from "../mergeables/index.js";
export { type BinaryTree, binaryTree } from "../mergeables/relational/binary-tree.js";
export type {
  ForestNode,
  LabelledNode,
  RelationalOptions,
  Relations,
} from "../mergeables/relational/relations.js";
export { relational } from "../mergeables/relational/type.js";
export { type ErrorCode, MrdtError, type Path } from "./errors.js";
export type { LogEntry } from "./history/log.js";
export { defineOperations, type OperationMethods, type OperationSet } from "./operations/define.js";
export type { Policy } from "./operations/policy.js";
export { runWorkflow, type Step, type StepOptions } from "./operations/workflow.js";
export type { BlameEntry } from "./query/blame-text.js";
export type { Cursor } from "./query/cursor.js";
export type { Explanation } from "./query/diff.js";
export type { LogFilter } from "./query/log.js";
export { migrateStore } from "./store/migrate.js";
export { type CloneOptions, cloneStore, openStore, type StoreOptions } from "./store/open.js";
export type { ExclusiveOptions, Replica, UpdateOptions } from "./store/replica.js";
export type { Stale } from "./store/stale.js";
export type { RemoveOptions, Store, TypeDescription } from "./store/store.js";
export type { Connection, ConnectionStatus, ConnectOptions } from "./sync/live.js";
export type { SyncResult } from "./sync/sync.js";
export type { Progress, RemoteOptions } from "./sync/transport.js";
export type { WaitOptions } from "./sync/wait.js";
export type { Change, TreePlace } from "./type/change.js";
export type { Mergeable, Value } from "./type/contract.js";
