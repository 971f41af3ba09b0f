import type { Path } from "../errors.js";

/** Where a node of a tree stands. The parent `null` is the top level. */
export interface TreePlace {
  readonly parent: string | null;
  readonly index: number;
}

/** What happened, apart from where. */
export type ChangeDetail =
  | { readonly kind: "count"; readonly before: number; readonly after: number; readonly delta: number }
  | { readonly kind: "set"; readonly before: unknown; readonly after: unknown }
  | { readonly kind: "add" | "remove"; readonly value: unknown }
  | { readonly kind: "insert" | "delete"; readonly index: number; readonly text: string }
  | { readonly kind: "move"; readonly from: number | TreePlace; readonly to: number | TreePlace }
  | {
      readonly kind: "paint";
      readonly x: number;
      readonly y: number;
      readonly width: number;
      readonly height: number;
    };

/** One difference between two values, by meaning. docs/history.md lists the changes of each type. */
export type Change = { readonly path: Path } & ChangeDetail;
