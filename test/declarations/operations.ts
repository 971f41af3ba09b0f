// Compiled by .ci/install-check against the installed package. It fails to compile if inference is wrong.
import { counter, defineOperations, map, openStore, type Policy } from "mrdt";
import { checkInvariants, type InvariantOptions } from "mrdt/testing";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const is =
  <Expected>() =>
  <Actual>(_value: Actual, ..._proof: Same<Actual, Expected> extends true ? [] : [never]): void => {};

const type = map<string, number>(counter());
const shop = defineOperations({
  type,
  operations: {
    sell: (stock, { item, count }: { item: string; count: number }) => stock.update(item, (n) => n - count),
    drop: (stock, item: string) => stock.delete(item),
    dropAll: (stock, items: readonly string[]) => items.reduce((rest, item) => rest.delete(item), stock),
    reset: () => type.empty,
  },
  policy: { stock: { sell: ["item"], drop: "input", dropAll: (items) => items.map((item) => item.trim()) } },
});

// What is exported here must have a type that an application's own declarations can name.
export const till = shop.on(await (await openStore({ type })).replica("till"), "hub.git");
is<string>()(await till.sell({ item: "tea", count: 1 }, { message: "Tea" }));
await till.reset();
// @ts-expect-error It needs its input.
await till.drop();
// @ts-expect-error An item is a string.
await till.drop(1);
// @ts-expect-error There is no such operation.
await till.buy();
// @ts-expect-error The replica is of another type.
shop.on(await (await openStore({ type: counter() })).replica("till"), "hub.git");

const operations = { add: (n: number, { by }: { by: number }) => n + by };
// @ts-expect-error The input has no such field.
defineOperations({ type: counter(), operations, policy: { g: { add: ["to"] } } });
// @ts-expect-error There is no such operation.
defineOperations({ type: counter(), operations, policy: { g: { add: [], take: [] } } });
// @ts-expect-error An operation returns the value.
defineOperations({ type: counter(), operations: { add: (n) => String(n) } });
export const policy: Policy<{ add: { by: number } }> = { g: { add: ["by"] } };

const inputs = { sell: [{ item: "tea", count: 1 }], drop: ["tea"], dropAll: [] };
export const options = {
  operations: shop,
  inputs,
  invariants: { small: (stock) => stock.size < 9 },
} satisfies InvariantOptions<typeof shop>;

export const report = checkInvariants({
  operations: shop,
  inputs,
  start: (stock) => stock.set("tea", 1),
  invariants: { tea: (stock) => is<number | undefined>()(stock.get("tea")) },
});
export const { violation } = report;
for (const step of report.violation?.history ?? []) {
  is<number | undefined>()(step.value?.get("tea"));
  if (step.kind === "call" && step.operation === "sell") is<number>()(step.input.count);
}
checkInvariants({ ...options, policy: { ...shop.policy, ...report.fix?.policy } });
// @ts-expect-error Each operation that takes an input needs some to try.
checkInvariants({ operations: shop, inputs: { drop: ["tea"] } });
// @ts-expect-error An item is a string.
checkInvariants({ operations: shop, inputs: { ...inputs, drop: [1] } });
