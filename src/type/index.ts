/* `mrdt/type`: what types are made of, ours and users' alike. docs/define-type.md is its reference. */

export { describeValue, invalidValue, MrdtError, type PathKey, within } from "../errors.js";
export type { ChangeDetail } from "./change.js";
export {
  checkType,
  type Description,
  type Difference,
  type Mergeable,
  mergeStates,
  type Part,
  type Reversal,
  type Sides,
  type TypeDefinition,
  type Value,
} from "./contract.js";
export { defineType } from "./define.js";
export { sameValue } from "./diff.js";
export { type Dots, mergeDots } from "./dots.js";
export { readCell, writeCell } from "./encoding/cell.js";
export { encodePlain, isPlainObject } from "./encoding/plain.js";
export { malformed, type State, sameState } from "./encoding/state.js";
export { Incarnations } from "./incarnations.js";
export { isPathKey } from "./path.js";
export { revertPart } from "./revert.js";
export { isStamp, type Stamp, stampAfter } from "./stamp.js";
export {
  defineTable,
  type Row,
  type RowChange,
  type Table,
  type TableDefinition,
  type TableFormat,
  Unwritten,
} from "./table.js";
