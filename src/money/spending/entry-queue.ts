import type { Entry } from '../../contracts/ledger.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { callKeeper } from '../wallets/keeper.js';
import { lockWallet, type WalletRow } from '../wallets/store.js';
import { readSpend, type SpendRow } from './store.js';

export interface NewEntry {
  paymentId: string;
  outcome: Entry['outcome'];
  /** Whether its batch pays the amount, or reports it as spent from the float. */
  money?: 'paid' | 'reported';
}

/** Makes entries due, in this order. The caller holds the wallet's lock, and sees to it that they are appended. */
export function queueEntries(tx: Transaction, walletId: string, entries: NewEntry[]): void {
  if (entries.length === 0) return;
  tx.write(sql`
    insert into entries (payment_id, wallet_id, outcome, money)
    select "paymentId", ${walletId}, outcome, money
    from json_to_recordset(${JSON.stringify(entries)}::json) as given ("paymentId" text, outcome text, money text)
    on conflict (payment_id) do nothing`);
}

/** Queues an entry for which nobody waits. */
export function queueNote(
  services: Services,
  tx: Transaction,
  wallet: WalletRow,
  entry: NewEntry,
): WalletRow {
  queueEntries(tx, wallet.id, [entry]);
  return callKeeper(services, tx, wallet, 'later');
}

/** A payment that has ended with a record gets an entry too if it was meant for one, or if its parent has no record. */
export async function queueBesideRecord(services: Services, tx: Transaction, spend: SpendRow): Promise<void> {
  const { id: paymentId, via, parent_id, state } = spend;
  if (!via && !(parent_id && (await readSpend(tx, parent_id)).record_address === null)) return;
  const outcome = via ? (state === 'charged' ? 'settled' : 'refunded') : 'link';
  queueNote(services, tx, await lockWallet(tx, spend.wallet_id), { paymentId, outcome });
}

/** The turns of the first and the last entry that no batch has taken. Null if there is none. */
export async function dueTurns(
  db: Queryable,
  walletId: string,
): Promise<{ first: bigint | null; last: bigint | null }> {
  return db.one(sql`
    select min(turn) as first, max(turn) as last from entries where wallet_id = ${walletId} and index is null`);
}
