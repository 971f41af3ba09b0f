import { createHash } from "node:crypto";
import { type Mergeable, mergeable, type Replica, type Store } from "mrdt";

/*
 * The proof-of-work ledger of the Carmot paper. It has no signatures, so anybody can pay from any account.
 */

export interface Payment {
  readonly id: string;
  readonly from: string;
  readonly to: string;
  readonly amount: number;
}

export interface Block {
  /** The hash of the block before. */
  readonly previous: string;
  readonly miner: string;
  readonly payments: readonly Payment[];
  readonly nonce: number;
  readonly hash: string;
}

export interface Ledger {
  readonly chain: readonly Block[];
  /** The payments that no block has confirmed. */
  readonly pool: readonly Payment[];
}

const REWARD = 25;
/** What a block's hash must start with. Each further zero takes 16 times the work. */
const TARGET = "00";

export const LedgerType: Mergeable<Ledger> = mergeable<Ledger>({
  name: "ledger",
  empty: { chain: [], pool: [] },
  merge(base, ours, theirs) {
    // Nothing of a tampered side counts, or its forged payments would end up in the pool.
    const honest = [base, ours, theirs].filter(({ chain }) => isValid(chain));
    const [chain = []] = honest
      .map(({ chain }) => chain)
      .sort((a, b) => b.length - a.length || (tipOf(a) < tipOf(b) ? -1 : 1));
    const known = honest.flatMap((ledger) => [...ledger.pool, ...confirmed(ledger.chain)]);
    return { chain, pool: unconfirmed(known, chain) };
  },
});

export function submit({ chain, pool }: Ledger, payment: Payment): Ledger {
  return { chain, pool: unconfirmed([payment, ...pool], chain) };
}

/** Adds a block with the pool's payments that are covered. The others wait. */
export function mine({ chain, pool }: Ledger, miner: string): Ledger {
  const accounts = balances(chain);
  const payments = pool.filter((payment) => pay(accounts, payment));
  for (let nonce = 0; ; nonce++) {
    const content = { previous: tipOf(chain), miner, payments, nonce };
    const hash = hashOf(content);
    if (!hash.startsWith(TARGET)) continue;
    const longer = [...chain, { ...content, hash }];
    return { chain: longer, pool: unconfirmed(pool, longer) };
  }
}

/**
 * Pulls from a peer, unless its chain was tampered with. The merge is not enough for that: a replica that has
 * no changes of its own takes the peer's value without one.
 */
export async function receive(
  store: Store<Ledger>,
  replica: Replica<Ledger>,
  peer: Replica<Ledger>,
): Promise<boolean> {
  const { head } = peer;
  const { chain } = store.at(head);
  const isCutShort = replica.compare(peer) === "behind" && chain.length < replica.value.chain.length;
  if (isCutShort || !isValid(chain)) return false;
  await replica.pull(head);
  return true;
}

/** Every block follows the one before and shows its work, and every payment is covered and made once. */
export function isValid(chain: readonly Block[]): boolean {
  const accounts = new Map<string, number>();
  const ids = confirmed(chain).map(({ id }) => id);
  return (
    new Set(ids).size === ids.length &&
    chain.every(
      (block, i) =>
        block.previous === (chain[i - 1]?.hash ?? "") &&
        block.hash === hashOf(block) &&
        block.hash.startsWith(TARGET) &&
        settle(accounts, block),
    )
  );
}

export function balances(chain: readonly Block[]): Map<string, number> {
  const accounts = new Map<string, number>();
  for (const block of chain) settle(accounts, block);
  return accounts;
}

export function confirmed(chain: readonly Block[]): Payment[] {
  return chain.flatMap(({ payments }) => payments);
}

function unconfirmed(payments: readonly Payment[], chain: readonly Block[]): Payment[] {
  const byId = new Map(payments.map((payment) => [payment.id, payment]));
  for (const { id } of confirmed(chain)) byId.delete(id);
  return [...byId.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}

function settle(accounts: Map<string, number>, { miner, payments }: Block): boolean {
  const isCovered = payments.every((payment) => pay(accounts, payment));
  accounts.set(miner, (accounts.get(miner) ?? 0) + REWARD);
  return isCovered;
}

function pay(accounts: Map<string, number>, { from, to, amount }: Payment): boolean {
  const funds = accounts.get(from) ?? 0;
  if (!(Number.isInteger(amount) && amount > 0 && amount <= funds)) return false;
  accounts.set(from, funds - amount);
  accounts.set(to, (accounts.get(to) ?? 0) + amount);
  return true;
}

function tipOf(chain: readonly Block[]): string {
  return chain.at(-1)?.hash ?? "";
}

function hashOf({ previous, miner, payments, nonce }: Omit<Block, "hash">): string {
  const rows = payments.map(({ id, from, to, amount }) => [id, from, to, amount]);
  return createHash("sha256")
    .update(JSON.stringify([previous, miner, rows, nonce]))
    .digest("hex");
}
