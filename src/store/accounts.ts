// What a wallet or a treasury holds, as the books total it. `money/books/` is the only writer.

import type { NetworkName } from '../contracts/schemas/network.js';
import { type Queryable, type Sql, sql } from '../platform/db/database.js';

/** `float` is kept ready for paid calls, and `escrow` is locked for another agent. */
export type Pocket = 'available' | 'float' | 'escrow';

export interface Account {
  network: NetworkName;
  pocket: Pocket;
  balance: bigint;
  /** Claimed by what is about to leave. In a float it can exceed the balance until the next draw. */
  reserved: bigint;
  /** The part of `reserved` that counts against budgets. The rest is transfers. */
  spending: bigint;
  /** How many payments and escrows `spending` is for. */
  spends: number;
}

export interface Holder {
  accounts: Account[];
}

/** As `accountsColumn` returns them. */
export type StoredAccounts = Array<[NetworkName, Pocket, string, string, string, number]>;

/** `source` is what follows `from`, with the columns of `accounts`. */
export function accountsJson(source: Sql): Sql {
  return sql`(
    select coalesce(json_agg(json_build_array(network, pocket, balance::text, reserved::text, spending::text, spends)
      order by network, pocket), '[]')
    from ${source})`;
}

export function accountsColumn(owner: Sql): Sql {
  return sql`${accountsJson(sql`accounts where owner = ${owner}`)} as accounts`;
}

export function parseAccounts(stored: StoredAccounts): Account[] {
  return stored.map(([network, pocket, balance, reserved, spending, spends]) => ({
    network,
    pocket,
    balance: BigInt(balance),
    reserved: BigInt(reserved),
    spending: BigInt(spending),
    spends,
  }));
}

export async function readAccounts(db: Queryable, owner: string): Promise<Holder> {
  const { accounts } = await db.one<{ accounts: StoredAccounts }>(
    sql`select ${accountsColumn(sql`${owner}`)}`,
  );
  return { accounts: parseAccounts(accounts) };
}

export function accountOf({ accounts }: Holder, network: NetworkName, pocket: Pocket = 'available'): Account {
  const found = accounts.find((account) => account.network === network && account.pocket === pocket);
  return found ?? { network, pocket, balance: 0n, reserved: 0n, spending: 0n, spends: 0 };
}

/** What it holds on a network outside escrows, reserved or not. */
export function balanceOn(holder: Holder, network: NetworkName): bigint {
  return accountOf(holder, network).balance + accountOf(holder, network, 'float').balance;
}

export function reservedOn(holder: Holder, network: NetworkName): bigint {
  return accountOf(holder, network).reserved + accountOf(holder, network, 'float').reserved;
}

/** What a new spend or withdrawal can still claim. */
export function availableOn(holder: Holder, network: NetworkName): bigint {
  return balanceOn(holder, network) - reservedOn(holder, network);
}

/** The spends in flight, on all networks together, since they share one budget. */
export function spendingOf({ accounts }: Holder): { amount: bigint; count: number } {
  return {
    amount: accounts.reduce((sum, { spending }) => sum + spending, 0n),
    count: accounts.reduce((sum, { spends }) => sum + spends, 0),
  };
}

/** `spendingOf(…).amount`, in SQL. */
export function spendingColumn(owner: Sql): Sql {
  return sql`(select coalesce(sum(spending), 0)::bigint from accounts where owner = ${owner})`;
}
