export { checkHistory } from "./check.js";
export type { Guarantee, HistoryOptions, HistoryReport, RecordedOperation } from "./types.js";
