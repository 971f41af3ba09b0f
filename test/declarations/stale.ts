// Compiled by .ci/install-check against the installed package. It fails to compile if a stale value passes for a fresh one.
import { counter, openStore, record } from "mrdt";

const account = await (await openStore({ type: record({ balance: counter() }) })).replica("a");
const pay = (_from: { readonly balance: number }): void => {};
const balance = account.stale((value) => value.balance);

pay(await account.read("hub.git"));
pay(account.stale().unwrap());
pay({ balance: balance.unwrap() });

// @ts-expect-error It must be unwrapped.
pay(account.stale());
// @ts-expect-error So must a part.
pay({ balance });
// @ts-expect-error Its fields do not show.
account.stale().balance;
// @ts-expect-error It cannot be compared.
export const canPay: boolean = balance >= 7;
// @ts-expect-error It cannot be written back.
await account.exclusive("hub.git", "k", () => account.stale());
// @ts-expect-error What is inside keeps its type.
export const text: string = balance.unwrap();
// @ts-expect-error Only a replica makes one.
export const forged: typeof balance = { unwrap: () => 1 };
