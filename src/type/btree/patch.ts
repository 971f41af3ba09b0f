import type { BTree } from "./btree.js";

/** Collects splices of a tree, in order and by their positions in it. Adjacent ones then cost as one. */
export class Patch<R> {
  readonly #tree: BTree<R>;
  readonly #splices: { readonly from: number; to: number; readonly rows: R[] }[] = [];

  constructor(tree: BTree<R>) {
    this.#tree = tree;
  }

  splice(from: number, to: number, rows: readonly R[]): void {
    let last = this.#splices.at(-1);
    if (last?.to !== from) {
      last = { from, to, rows: [] };
      this.#splices.push(last);
    }
    last.to = to;
    for (const row of rows) last.rows.push(row);
  }

  apply(): BTree<R> {
    return this.#splices.reduceRight((tree, { from, to, rows }) => tree.splice(from, to, rows), this.#tree);
  }
}
