import assert from "node:assert/strict";
import { openStore, type Replica, type Store, type TextValue, text } from "mrdt";
import { seeded } from "../../examples/applications/random.js";
import { at } from "../libraries/library.js";

/** The length of the vml paper's document. */
const LENGTH = 1_576;

/** Replicas of one text, each in a store of its own in memory. No two characters are alike, so all can be traced. */
export class Editors {
  readonly replicas: Replica<TextValue>[] = [];
  readonly #stores: Store<TextValue>[] = [];
  readonly #random = seeded(1);
  readonly #expected = new Set<string>();
  #nextCode = 0x4e00;

  static async start(count: number): Promise<Editors> {
    const editors = new Editors();
    for (let i = 0; i < count; i++) {
      const store = await openStore({ type: text() });
      editors.#stores.push(store);
      editors.replicas.push(await store.replica(`editor-${i}`));
    }
    const first = at(editors.replicas, 0);
    const start = Array.from({ length: LENGTH }, () => editors.#newCharacter()).join("");
    await first.update((empty) => empty.insert(0, start));
    for (const replica of editors.replicas.slice(1)) await replica.pull(first);
    return editors;
  }

  /** One commit at a random place: an insertion with a chance of 85%, and otherwise a deletion. */
  async edit(replica: Replica<TextValue>): Promise<void> {
    const index = this.#random.int(0, replica.value.length - 1);
    if (this.#random.chance(0.85)) {
      const character = this.#newCharacter();
      await replica.update((value) => value.insert(index, character));
    } else {
      this.#expected.delete(replica.value.slice(index, index + 1));
      await replica.update((value) => value.delete(index, 1));
    }
  }

  /** Checks that all replicas hold one text, with just the characters that nobody deleted. */
  async finish(): Promise<void> {
    assert.equal(new Set(this.replicas.map(({ digest }) => digest)).size, 1);
    assert.deepEqual([...at(this.replicas, 0).value.toString()].sort(), [...this.#expected]);
    for (const store of this.#stores) await store.close();
  }

  #newCharacter(): string {
    const character = String.fromCharCode(this.#nextCode++);
    this.#expected.add(character);
    return character;
  }
}
