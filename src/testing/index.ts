export {
  checkHistory,
  type Guarantee,
  type HistoryOptions,
  type HistoryReport,
  type RecordedOperation,
} from "./consistency/index.js";
export { type ConvergenceReport, checkConvergence } from "./convergence/check.js";
export type { ConvergenceOptions, Edit, Operation, Operations } from "./convergence/options.js";
export { type Check, CheckFailure } from "./failure.js";
export { checkInvariants } from "./invariants/check.js";
export type { InvariantOptions } from "./invariants/options.js";
export type { InvariantReport } from "./invariants/report.js";
export type { Violation } from "./invariants/steps.js";
