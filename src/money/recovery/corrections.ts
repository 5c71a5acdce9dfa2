// What reconcile does last: it totals each wallet and treasury anew from its rows, and lets the wallet spend again.

import { greatest } from '../../contracts/amount.js';
import { newId } from '../../contracts/ids.js';
import { networkName } from '../../contracts/schemas/network.js';
import type { Change, Reconciliation } from '../../networks/recovery.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { accountOf, balanceOn } from '../../store/accounts.js';
import type { OrgRow } from '../../store/orgs.js';
import { type EscrowRow, type PaymentRow, SELECT_ESCROWS, SELECT_PAYMENTS } from '../../store/spends.js';
import type { TransferRow } from '../../store/transfers.js';
import {
  lockWallet,
  readWallets,
  saveWallet,
  type WalletChanges,
  type WalletRow,
} from '../../store/wallets.js';
import { postAtOnce, type Reservation, rebuildAccounts, type Side } from '../books/books.js';
import { reservationOf } from '../paying/spends/subjects.js';
import { reservationOfTransfer } from '../paying/transfers/store.js';
import type { Services } from '../services.js';
import { compareTotals, figuresOf, readTotals, showFigure, type Totals } from './totals.js';

type Correction = [name: string, stored: unknown, right: unknown];

function differences(stored: object, right: object): Correction[] {
  return Object.entries(right)
    .map(([name, value]): Correction => [name, stored[name as keyof object], value])
    .filter(([, was, value]) => was !== value);
}

function describe([name, stored, right]: Correction): string {
  return name === 'ahead_reason'
    ? 'let it spend again'
    : `${name} ${showFigure(name, stored)} becomes ${showFigure(name, right)}`;
}

async function openReservations(tx: Transaction, org: OrgRow, owner: string): Promise<Reservation[]> {
  const isOpen = sql`s.wallet_id = ${owner} and s.state in ('awaiting_approval', 'reserved')`;
  const [payments, escrows, transfers] = await Promise.all([
    tx.rows<PaymentRow>(sql`${SELECT_PAYMENTS} where p.wallet_id = ${owner} and ${isOpen}`),
    tx.rows<EscrowRow>(sql`${SELECT_ESCROWS} where e.wallet_id = ${owner} and ${isOpen}`),
    tx.rows<TransferRow>(sql`select * from transfers where org_id = ${org.id} and status = 'pending'`),
  ]);
  const all = [
    ...[...payments, ...escrows].map(reservationOf),
    ...transfers.map((row) => reservationOfTransfer(row, org)),
  ];
  return all.filter(({ from }) => from.owner === owner);
}

/** Postings are never changed, so what they differ by is posted. */
async function correctBooks(tx: Transaction, org: OrgRow, owner: string): Promise<void> {
  // A treasury has no lock of its own. Every change of it waits for these rows.
  tx.write(sql`select from accounts where owner = ${owner} order by network, pocket for update`);
  const totals = await readTotals(tx, org, owner);
  if (compareTotals(totals).length === 0) return;
  rebuildAccounts(tx, owner, await openReservations(tx, org, owner));
  const from: Side = { owner: org.id, pocket: 'outside' };
  for (const network of networkName.options) {
    const missing = {
      available: balanceOn(totals.rows, network) - balanceOn(totals.postings, network),
      escrow:
        accountOf(totals.rows, network, 'escrow').balance -
        accountOf(totals.postings, network, 'escrow').balance,
    };
    for (const pocket of ['available', 'escrow'] as const)
      postAtOnce(
        tx,
        {
          id: newId('fix'),
          kind: 'correction',
          network,
          from,
          to: { owner, pocket },
          amount: missing[pocket],
        },
        null,
      );
  }
}

/** What only a gap holds has no row, so the calendar is never lowered. */
async function countsOf(
  db: Queryable,
  { counts }: Reconciliation,
  wallet: WalletRow,
  { unfinalized }: Totals,
): Promise<WalletChanges> {
  const { day, month } = await db.one<Record<'day' | 'month', bigint>>(sql`
    select coalesce(sum(amount) filter (where charged_at >= ${wallet.utc_day}), 0)::bigint as day, coalesce(sum(amount), 0)::bigint as month
    from spends where wallet_id = ${wallet.id} and state = 'charged' and charged_at >= ${wallet.utc_month}`);
  return {
    unfinalized: unfinalized[1],
    ...(await counts.get(wallet.id)?.(db, wallet)),
    utc_day_spend: greatest(wallet.utc_day_spend, day),
    utc_month_spend: greatest(wallet.utc_month_spend, month),
    ahead_reason: null,
  };
}

/** For the treasury, `walletId` is left out. */
export async function* totalChanges(
  { db }: Services,
  reconciliation: Reconciliation,
  walletId?: string,
): AsyncGenerator<Change> {
  const { org } = reconciliation;
  const owner = walletId ?? org.id;
  const [wallet] = walletId ? await readWallets(db, sql`id = ${walletId}`) : [];
  // A forgotten wallet has no row until it is taken in.
  if (walletId && !wallet) return;
  const totals = await readTotals(db, org, owner);
  const figures = differences(figuresOf(totals.accounts), figuresOf(totals.rows));
  const counts = wallet ? differences(wallet, await countsOf(db, reconciliation, wallet, totals)) : [];
  const parts = [...figures, ...counts].map(describe);
  if (parts.length === 0 && compareTotals(totals).length > 0) parts.push('total its postings anew');
  if (parts.length === 0) return;

  const apply = (): Promise<void> =>
    db.transaction(async (tx) => {
      const locked = wallet && (await lockWallet(tx, owner));
      await correctBooks(tx, org, owner);
      if (locked)
        saveWallet(tx, locked, await countsOf(tx, reconciliation, locked, await readTotals(tx, org, owner)));
    });
  yield { kind: wallet ? 'wallet' : 'treasury', id: owner, message: parts.join('; '), apply };
}
