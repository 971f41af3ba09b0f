import { counter, map, record, text } from "../../dist/src/index.js";

/** Each edit counts itself in `edits` and `total`, and types one character. An exclusive one takes the next ticket. */
export const Doc = record({
  edits: map(counter()),
  total: counter(),
  notes: text(),
  tickets: map(counter()),
});
