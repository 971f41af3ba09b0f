const FIRST_BLOCK_BYTES = 1024;
const MAX_BLOCK_BYTES = 1024 * 1024;

/** Gathers the body of a request or an answer. It keeps no piece, so that many small ones cost no more than their bytes. */
export class Body {
  readonly #full: Buffer[] = [];
  #block = Buffer.allocUnsafe(FIRST_BLOCK_BYTES);
  #used = 0;
  #size = 0;

  get size(): number {
    return this.#size;
  }

  add(piece: Buffer): void {
    this.#size += piece.length;
    for (let at = 0; at < piece.length; ) {
      if (this.#used === this.#block.length) {
        this.#full.push(this.#block);
        this.#block = Buffer.allocUnsafe(Math.min(this.#size, MAX_BLOCK_BYTES));
        this.#used = 0;
      }
      const copied = piece.copy(this.#block, this.#used, at);
      this.#used += copied;
      at += copied;
    }
  }

  bytes(): Buffer {
    return Buffer.concat([...this.#full, this.#block], this.#size);
  }
}
