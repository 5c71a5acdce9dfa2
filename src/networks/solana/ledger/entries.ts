// Which spends get an entry, and when it becomes due.

import { greatest } from '../../../contracts/amount.js';
import { isId } from '../../../contracts/ids.js';
import type { Entry } from '../../../contracts/ledger.js';
import { clock } from '../../../platform/clock.js';
import { jsonList, type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import { readSpend, type SpendRow } from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Solana } from '../solana.js';
import { moveFor } from './float-levels.js';
import { scheduleFlush } from './schedule.js';

interface NewEntry {
  paymentId: string;
  outcome: Entry['outcome'];
  /** Whether its batch pays the amount, or reports it as spent elsewhere. */
  money?: 'paid' | 'reported';
}

/** A spend that has a sequence was admitted while its wallet kept records, and still gets a record. */
export function takesEntry(wallet: WalletRow, spend: SpendRow): boolean {
  return (
    spend.network !== 'solana' ||
    (wallet.ledger === 'compact' && spend.sequence === null && isId('pay', spend.id))
  );
}

async function entryFor(
  db: Queryable,
  { id: paymentId, via, state, parent_id, record_address }: SpendRow,
): Promise<NewEntry | undefined> {
  if (!via) {
    // Its record cannot name a parent that has none.
    const isLink = record_address && parent_id && (await readSpend(db, parent_id)).record_address === null;
    return isLink ? { paymentId, outcome: 'link' } : undefined;
  }
  if (state === 'blocked') return { paymentId, outcome: 'violation' };
  if (via === 'batch')
    return state === 'reserved' ? { paymentId, outcome: 'settled', money: 'paid' } : undefined;
  if (state === 'refunded') return { paymentId, outcome: 'refunded' };
  return state === 'charged'
    ? { paymentId, outcome: 'settled', ...(!record_address && { money: 'reported' }) }
    : undefined;
}

/** Makes entries due, in the spends' order. No workflow appends an entry that pays nothing, so it schedules a flush. */
export async function followSpends(
  solana: Solana,
  tx: Transaction,
  wallet: WalletRow,
  spends: SpendRow[],
): Promise<WalletRow> {
  const entries = (await Promise.all(spends.map((spend) => entryFor(tx, spend)))).filter(
    (entry) => entry !== undefined,
  );
  if (entries.length > 0)
    tx.write(sql`
      insert into entries (payment_id, wallet_id, outcome, money)
      select "paymentId", ${wallet.id}, outcome, money
      from jsonb_to_recordset(${jsonList(entries)}) as given ("paymentId" text, outcome text, money text)
      on conflict (payment_id) do nothing`);
  const withdrawn = spends.filter(
    ({ via, state }) => via === 'batch' && (state === 'released' || state === 'in_doubt'),
  );
  if (withdrawn.length > 0)
    tx.write(sql`delete from entries where payment_id = any(${withdrawn.map(({ id }) => id)})`);

  const drawsOnFloat = spends.some(({ via, state }) => via === 'float' && state === 'reserved');
  if (drawsOnFloat && moveFor(wallet, wallet, { now: clock.now() / 1000 }) > 0n)
    return scheduleFlush(solana, tx, wallet, 'now');
  return entries.some(({ money }) => money !== 'paid') ? scheduleFlush(solana, tx, wallet, 'later') : wallet;
}

/** The queue positions of the first and the last entry that no batch has taken. Null if there is none. */
export function dueTurns(
  db: Queryable,
  walletId: string,
): Promise<{ first: bigint | null; last: bigint | null }> {
  return db.one(
    sql`select min(turn) as first, max(turn) as last from entries where wallet_id = ${walletId} and index is null`,
  );
}

/** What the wallet's next batch can report as spent. */
export function reportable({ unappended, unfinalized }: WalletRow): bigint {
  return greatest(0n, unappended - unfinalized);
}
