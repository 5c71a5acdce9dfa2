// The totals that a wallet and a treasury keep beside their rows. They are summed anew from the rows, under the lock,
// which is right also while payments are in flight.

import { formatAmount, greatest } from '../../contracts/amount.js';
import type { AgentWallet } from '../../networks/solana/program/index.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { readBaseBooks } from '../audit/base.js';
import { readBooks as readTreasury } from '../audit/treasuries.js';
import { readBooks } from '../audit/wallet-books.js';
import type { OrgRow } from '../orgs/store.js';
import type { Services } from '../services.js';
import { lockWallet, saveWallet, type WalletRow } from '../wallets/store.js';
import type { Change } from './change.js';

const AMOUNT = /(balance|reserved|withdrawing|spend|signed|unsafe)$/;

/** A gap's spending is in no row, so it is the chain's count that holds. That stands still only while the wallet is stopped. */
function dayOfLedger(books: WalletRow, account: AgentWallet): Partial<WalletRow> {
  if (!books.ahead_reason) return {};
  return { daily_window_start: BigInt(account.dailyWindowStart), daily_spend: account.dailySpend };
}

/** The columns that differ from what they should be, each with both values. */
async function corrections(
  db: Queryable,
  walletId: string,
  account: AgentWallet,
): Promise<Array<[string, unknown, unknown]>> {
  const [books] = await readBooks(db, [walletId]);
  if (!books) return [];
  const windows = await db.one<{ spent: bigint; calls: number }>(sql`
    select coalesce(sum(amount) filter (where state = 'charged' and charged_at >= ${books.daily_window_start}), 0)::bigint as spent,
      (count(*) filter (where charged_at >= ${books.rate_window_start}))::int as calls
    from spends where wallet_id = ${walletId} and sequence is not null`);
  const calendar = await db.one<Pick<WalletRow, 'utc_day_spend' | 'utc_month_spend'>>(sql`
    select coalesce(sum(amount) filter (where charged_at >= ${books.utc_day}), 0)::bigint as utc_day_spend,
      coalesce(sum(amount), 0)::bigint as utc_month_spend
    from spends where wallet_id = ${walletId} and state = 'charged' and charged_at >= ${books.utc_month}`);
  const onBase = await readBaseBooks(db, walletId);
  const right: Partial<WalletRow> = {
    balance: books.net_received - books.charged,
    reserved: books.open_amount,
    reserved_calls: Number(books.open_calls),
    withdrawing: books.open_withdrawals,
    next_sequence: greatest(books.next_sequence, account.paymentSequence + 1n),
    ...(onBase && {
      base_balance: onBase.summed_base_balance,
      base_reserved: onBase.summed_base_reserved,
      base_withdrawing: onBase.summed_base_withdrawing,
      base_unsafe: onBase.summed_base_unsafe,
    }),
    float_reserved: books.open_in_float,
    float_signed: books.signed_in_float,
    ...(books.spender ? dayOfLedger(books, account) : { daily_spend: windows.spent }),
    rate_calls: Math.max(windows.calls, books.rate_calls),
    // What only a gap in a ledger holds has no row, so these are never lowered.
    utc_day_spend: greatest(books.utc_day_spend, calendar.utc_day_spend),
    utc_month_spend: greatest(books.utc_month_spend, calendar.utc_month_spend),
    ahead_reason: null,
  };
  return Object.entries(right)
    .map(([column, value]): [string, unknown, unknown] => [column, books[column as keyof WalletRow], value])
    .filter(([, stored, value]) => stored !== value);
}

function describe([column, stored, value]: [string, unknown, unknown]): string {
  if (column === 'ahead_reason') return 'let it spend again';
  const show = (shown: unknown): string =>
    AMOUNT.test(column) ? formatAmount(shown as bigint) : String(shown);
  return `${column} ${show(stored)} becomes ${show(value)}`;
}

/** `account` is from before the wallet's entries were read, so that a later one still shows as a sequence too many. */
export async function* walletTotals(
  { db }: Services,
  wallet: WalletRow,
  account: AgentWallet,
): AsyncGenerator<Change> {
  const found = await corrections(db, wallet.id, account);
  if (found.length === 0) return;
  const apply = (): Promise<void> =>
    db.transaction(async (tx) => {
      const locked = await lockWallet(tx, wallet.id);
      const changes = (await corrections(tx, wallet.id, account)).map(([column, , value]) => [column, value]);
      if (changes.length > 0) saveWallet(tx, locked, Object.fromEntries(changes));
    });
  yield { kind: 'wallet', id: wallet.id, message: found.map(describe).join('; '), apply };
}

export async function* treasuryTotals({ db }: Services, org: OrgRow): AsyncGenerator<Change> {
  const { balance, net_received } = await readTreasury(db, org.id);
  if (balance === net_received) return;
  const apply = (): Promise<void> =>
    db.transaction(async (tx) => {
      await tx.run(sql`select from organisations where id = ${org.id} for no key update`);
      await tx.run(
        sql`update organisations set booked_balance = ${(await readTreasury(tx, org.id)).net_received} where id = ${org.id}`,
      );
    });
  yield { kind: 'treasury', id: org.id, message: describe(['balance', balance, net_received]), apply };
}
