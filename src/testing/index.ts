export { type ConvergenceReport, checkConvergence } from "./check.js";
export { type Check, CheckFailure } from "./failure.js";
export type { ConvergenceOptions, Edit, Operation, Operations } from "./options.js";
