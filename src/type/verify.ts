import { damaged, hasCode, MrdtError, messageOf } from "../errors.js";
import { BTree, watchingReads } from "./btree/btree.js";
import type { RowCodec } from "./btree/node.js";
import { Repeats } from "./btree/repeats.js";
import { type RowRules, verifyTree } from "./btree/verify.js";
import type { TypeDefinition, Verifiable, Verifier } from "./contract.js";
import { changedParts, sameType } from "./diff.js";
import { Link, lineOf, MAX_CHUNK_DEPTH } from "./encoding/chunk.js";
import { decodePlain, encodePlain } from "./encoding/plain.js";
import { isArray, malformed, type State, sameState } from "./encoding/state.js";
import { Incarnations, listIncarnations } from "./incarnations.js";
import { isRestoring } from "./revert.js";
import { isStamp, latestIdAt, type Stamp } from "./stamp.js";

/** The commit that a change is made by. */
export interface Occasion {
  readonly generation: number;
  /** Whether it is a merge or takes an edit back, and so may hold what only a merge gives. */
  readonly isDerived: boolean;
  /** Of a merge: the number of commits that it adds to its first parent's. */
  readonly countBrought?: (() => number) | undefined;
}

const ANY_OCCASION: Occasion = { generation: Infinity, isDerived: true, countBrought: () => 0 };

/** Throws `DAMAGED` unless `after` is a state that the type could hold. `before` is one, and what they share is not read. */
export function verifyChange(type: Verifiable, before: State, after: State, occasion = ANY_OCCASION): void {
  if (!sameState(before, after)) new ChangeVerifier(occasion).part(type, before, after);
}

/**
 * For the `write` of a sequence whose view was read from `origin`. Its own methods keep ids unique. But a view from
 * elsewhere may bring together ids that a peer has repeated, and then others would refuse the edit.
 */
export function checkedCopy(type: Verifiable, origin: State, previous: State, state: State): State {
  // An edit that takes another back is checked as a whole.
  if (sameState(origin, previous) || isRestoring()) return state;
  try {
    verifyChange(type, previous, state, { generation: Infinity, isDerived: true });
    return state;
  } catch (cause) {
    if (!hasCode(cause, "DAMAGED")) throw cause;
    const reason = `this value cannot be put here as it is. Build it anew from its content. ${messageOf(cause)}`;
    throw new MrdtError("INVALID_VALUE", reason, { cause, path: [] });
  }
}

/** The role of a chunk that holds a cell. */
const CELL = {};

class ChangeVerifier implements Verifier {
  readonly #repeats: Repeats;
  /** A user's type may show anything as a part, with stamps and numbers of its own making. */
  #isInUsersType = false;
  #latestId: Stamp | undefined;

  constructor(private readonly occasion: Occasion) {
    this.#repeats = new Repeats(occasion.countBrought);
  }

  get isDerived(): boolean {
    return this.occasion.isDerived || this.#isInUsersType || this.#repeats.isRechecking;
  }

  part(type: Verifiable, old: State | undefined, after: State): void {
    const before = old === undefined ? type.initial : old;
    if (sameState(before, after)) return;
    if (type.verify) type.verify(before, after, this);
    else this.#usersType(type as TypeDefinition<unknown>, before, after);
  }

  rows<R>(codec: RowCodec<R>, before: State, after: State, rules: RowRules<R>): void {
    if (!sameState(before, after))
      verifyTree(BTree.read(codec, before), BTree.read(codec, after), rules, this.#repeats);
  }

  entry(
    verify: (before: State | undefined, after: State) => void,
    before: readonly [State, State] | undefined,
    [incarnations, state]: readonly [State, State],
  ): void {
    verify(before?.[1], state);
    if (sameState(before?.[0], incarnations)) return;
    if (!Incarnations.is(incarnations)) throw malformed("entry");
    const all = listIncarnations(incarnations, state);
    this.dots(all.map(([dot]) => dot));
    if (all.length === 1) return;
    const olds = new Map(before && listIncarnations(...before));
    for (const [dot, own] of all) verify(olds.has(dot) ? olds.get(dot) : state, own);
  }

  stamp(state: State | undefined): void {
    if (!(this.#isInUsersType ? typeof state === "string" : isStamp(state))) throw malformed("stamp");
  }

  id(state: State | undefined): void {
    if (this.#isInUsersType) return;
    if (!isStamp(state)) throw malformed("stamp");
    this.#latestId ??= latestIdAt(this.occasion.generation);
    if (state > this.#latestId) throw damaged(`the stamp ${state} leaves no room for later ones`);
  }

  dots(state: State | undefined): void {
    if (!isArray(state)) throw malformed("list of stamps");
    for (const [i, dot] of state.entries()) {
      this.stamp(dot);
      if (i > 0 && !this.#isInUsersType && (state[i - 1] as Stamp) >= (dot as Stamp))
        throw malformed("list of stamps");
    }
  }

  cell(state: State): void {
    if (!(state instanceof Link)) this.plain(state);
    else
      this.shared(CELL, state.id, () => {
        const { rows } = state.load();
        if (rows.length !== 1) throw malformed("value");
        this.plain(rows[0] as State);
      });
  }

  plain(state: State): void {
    if (typeof state !== "object" || state === null) return;
    try {
      if (sameState(encodePlain(decodePlain(state)), state)) return;
    } catch (error) {
      if (!hasCode(error, "INVALID_VALUE")) throw error;
    }
    throw malformed("value");
  }

  shared(role: object, key: string, verify: () => void): void {
    this.#repeats.once(role, key, true, true, verify);
  }

  across(type: object, before: State, after: State, verify: () => void): void {
    const { json, links } = lineOf([before, after], 0);
    if (links.length === 0) verify();
    else this.shared(type, `${json} ${links.map(({ id }) => id)}`, verify);
  }

  links(before: State, after: State): void {
    let olds = tally(new Map(), lineOf(before, 0).links, 1);
    let news = tally(new Map(), lineOf(after, 0).links, 1);
    for (let depth = 1; news.size > 0; depth++) {
      if (depth > MAX_CHUNK_DEPTH) throw damaged("the chunks of a value are nested too deeply");
      const [oldBelow, newBelow]: [Tally, Tally] = [new Map(), new Map()];
      for (const [id, { link, count }] of news) {
        const added = count - (olds.get(id)?.count ?? 0);
        if (added <= 0) continue;
        this.#repeats.read(link, added, `links of ${id}`);
        tally(newBelow, link.load().links, added);
      }
      for (const [id, { link, count }] of newBelow.size > 0 ? olds : []) {
        const removed = count - (news.get(id)?.count ?? 0);
        if (removed > 0) tally(oldBelow, link.load().links, removed);
      }
      [olds, news] = [oldBelow, newBelow];
    }
  }

  /** Its tables are those that its `read` opens, and its parts those that its `diff` gives. */
  #usersType(type: TypeDefinition<unknown>, before: State, after: State): void {
    this.links(before, after);
    const was = this.#isInUsersType;
    this.#isInUsersType = true;
    const olds = new Map<object, BTree<unknown>[]>();
    watchingReads(
      (tree) => void (olds.get(tree.codec)?.push(tree) ?? olds.set(tree.codec, [tree])),
      () => type.read(before),
    );
    const turns = new Map<object, number>();
    watchingReads(
      (tree) => {
        const [role, turn] = [tree.codec, turns.get(tree.codec) ?? 0];
        turns.set(role, turn + 1);
        const old = olds.get(role)?.[turn];
        if (!sameState(old?.toState(), tree.toState())) verifyTree(old, tree, { role }, this.#repeats);
      },
      () => type.read(after),
    );
    for (const { before: old, after: part } of changedParts(type, before, after))
      if (part) this.part(part.type, old && sameType(old, part) ? old.state : undefined, part.state);
    this.#isInUsersType = was;
  }
}

/** The chunks with links at one depth of a value, and how many ways lead to each. */
type Tally = Map<string, { readonly link: Link; readonly count: number }>;

function tally(found: Tally, links: readonly Link[], ways: number): Tally {
  for (const link of links)
    if (link.kind === "tree") found.set(link.id, { link, count: (found.get(link.id)?.count ?? 0) + ways });
  return found;
}
