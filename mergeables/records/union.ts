import { describeValue, invalidValue, MrdtError, quote, within } from "../../src/errors.js";
import type { Mergeable, Part, Value } from "../../src/type/contract.js";
import { defineType } from "../../src/type/define.js";
import { replacement } from "../../src/type/diff.js";
import { isPlainObject } from "../../src/type/encoding/plain.js";
import { isArray, malformed, type State, sameState } from "../../src/type/encoding/state.js";
import { dotsOf, Incarnations } from "../../src/type/incarnations.js";
import { revertPart } from "../../src/type/revert.js";
import { fixedStamp } from "../../src/type/stamp.js";
import { register } from "../scalars/register.js";
import { namedTypes } from "./named-types.js";

/** The value of a union: `{ kind, value }` for one of its variants. */
export type Variant<F> = {
  [K in keyof F & string]: { readonly kind: K; readonly value: Value<F[K]> };
}[keyof F & string];

/** The state lists the variants that were chosen and not left since, the latest first. Only that one shows. */
type Choice = readonly [kind: string, incarnations: Incarnations, state: State];

const KIND = register("");

/** Nobody switched to the variant that a union starts as, so every switch is later. */
const FROM_THE_START: Incarnations = Incarnations.begin(fixedStamp(0));

/**
 * One of several types. Changes within a variant merge as its type. A switch wins over changes to the variant
 * that it saw, and the later of two switches wins. It starts as `initial`, by default the first variant.
 */
export function union<F extends Record<string, Mergeable<unknown>>>(
  variants: F,
  initial?: keyof F & string,
): Mergeable<Variant<F>> {
  const { fields, descriptions } = namedTypes(variants, "union()", "variant");
  const types = new Map<unknown, Mergeable<unknown>>(fields);
  const names = fields.map(([name]) => quote(name)).join(", ");
  const first = initial ?? fields[0]?.[0];
  if (first === undefined || !types.has(first))
    throw new MrdtError(
      "INVALID_TYPE",
      `union() needs a variant to start as, but got ${describeValue(first)}.`,
    );
  const typeOf = (kind: string): Mergeable<unknown> => types.get(kind) as Mergeable<unknown>;

  const choicesOf = (state: State): readonly Choice[] => {
    const isChoice = (row: State): boolean =>
      isArray(row) && row.length === 3 && types.has(row[0]) && Incarnations.is(row[1]);
    if (!isArray(state) || !state.every(isChoice)) throw malformed("union");
    return state as readonly Choice[];
  };
  const shown = (state: State): Choice =>
    choicesOf(state)[0] ?? [first, FROM_THE_START, typeOf(first).initial];
  const child = (state: State, key: unknown): Part | undefined => {
    const [kind, , inner] = shown(state);
    if (key === "kind") return { type: KIND, state: ["", kind] };
    return key === "value" ? { type: typeOf(kind), state: inner } : undefined;
  };

  const self: Mergeable<Variant<F>> = defineType({
    builtIn: true,
    description: { kind: "union", fields: descriptions, initial: first },
    initial: [],
    read(state) {
      const [kind, , inner] = shown(state);
      return Object.freeze({ kind, value: typeOf(kind).read(inner) }) as Variant<F>;
    },
    write(view, previous, stamp) {
      if (!isPlainObject(view) || String(Object.keys(view).sort()) !== "kind,value")
        throw invalidValue("an object with just a kind and a value", view);
      if (!types.has(view.kind)) throw invalidValue(`one of ${names}`, view.kind).under("kind");
      const [kind, type] = [view.kind as string, typeOf(view.kind as string)];
      const [oldKind, incarnations, old] = shown(previous);
      const stays = kind === oldKind;
      const state = within("value", () => type.write(view.value, stays ? old : type.initial, stamp));
      if (stays && sameState(state, old)) return previous;
      return [[kind, stays ? incarnations : Incarnations.begin(stamp), state]];
    },
    merge(...states) {
      const sides = states.map(choicesOf);
      const merged = [...new Set(sides.flat().map(([kind]) => kind))].flatMap((kind) => {
        const [base, ours, theirs] = sides.map((side) => side.find((choice) => choice[0] === kind));
        const choice = within("value", () => Incarnations.merge(typeOf(kind), base, ours, theirs));
        return choice ? [choice] : [];
      });
      return merged.sort((a, b) => (String(dotsOf(a[1]).at(-1)) > String(dotsOf(b[1]).at(-1)) ? -1 : 1));
    },
    child,
    diff(from, to) {
      const parts = ["kind", "value"].map((key) => ({
        key,
        before: child(from, key),
        after: child(to, key),
      }));
      if (shown(from)[0] === shown(to)[0])
        return sameState(shown(from)[2], shown(to)[2]) ? [] : parts.slice(1);
      return [
        {
          parts,
          get detail() {
            return replacement(self.read(from), self.read(to));
          },
        },
      ];
    },
    verify(before, after, verifier) {
      const [olds, choices] = [choicesOf(before), choicesOf(after)];
      if (new Set(choices.map(([kind]) => kind)).size < choices.length) throw malformed("union");
      for (const [kind, incarnations, state] of choices) {
        const old = olds.find((choice) => choice[0] === kind);
        const verify = (from: State | undefined, to: State): void => verifier.part(typeOf(kind), from, to);
        verifier.entry(verify, old && [old[1], old[2]], [incarnations, state]);
      }
    },
    revert(sides, reversal) {
      const [kind] = shown(sides.after);
      if (shown(sides.now)[0] !== kind) return self.read(sides.now);
      const partOf = (whole: State): Part | undefined => {
        const [other, incarnations, state] = shown(whole);
        return other === kind ? { type: typeOf(kind), state, incarnations } : undefined;
      };
      const part = within("value", () => revertPart(sides, reversal, partOf));
      return part ? ({ kind, value: part.view } as Variant<F>) : self.read(sides.before);
    },
  });
  return self;
}
