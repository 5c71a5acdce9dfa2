// Takes a funding or a withdrawal through its network, and books what became of it.

import { formatAmount } from '../../../contracts/amount.js';
import type { Failure } from '../../../contracts/schemas/fields.js';
import { emit, type NewEvent } from '../../../events/log/emit.js';
import {
  EXPIRED,
  type Landed,
  type LastLook,
  type Refused,
  type Settlement,
} from '../../../networks/rail.js';
import { logActivity } from '../../../platform/activity.js';
import { sql, type Transaction, updateEach } from '../../../platform/db/database.js';
import { readOrg } from '../../../store/orgs.js';
import { showSale } from '../../../store/sales.js';
import { readTransfer, type TransferRow, type TransferTerms } from '../../../store/transfers.js';
import { lockWallet, readWallet, type WalletRow } from '../../../store/wallets.js';
import { post, reserve, reverse, voidReservations } from '../../books/books.js';
import { fundedEvent, lowBalanceEvents, presentWallet } from '../../orgs/present-wallet.js';
import { dropClaims } from '../../policy/fee-budget.js';
import type { Services } from '../../services.js';
import { isDuplicate, noteRecovered } from '../repeats.js';
import {
  presentRefund,
  presentTransfer,
  presentWithdrawal,
  reservationOfTransfer,
  startTransfer,
} from './store.js';

const REVERSED: Failure = {
  code: 'reversed',
  message: 'A reorg undid it, and its authorization has expired.',
};

/** The wallet's lock comes first, if it has a wallet. */
async function lockTransfer(
  tx: Transaction,
  { id, wallet_id }: Pick<TransferRow, 'id' | 'wallet_id'>,
): Promise<{ wallet: WalletRow | undefined; row: TransferRow | undefined }> {
  const [wallet, row] = await Promise.all([
    wallet_id ? lockWallet(tx, wallet_id) : undefined,
    tx.first<TransferRow>(sql`select * from transfers where id = ${id} for no key update`),
  ]);
  return { wallet, row };
}

function save(tx: Transaction, row: TransferRow, changes: Partial<TransferRow>): TransferRow {
  tx.write(updateEach('transfers', [{ id: row.id, changes }]));
  return { ...row, ...changes };
}

function eventOf(
  { id, network, amount, recipient }: TransferRow,
  after: WalletRow,
  signature: string,
): NewEvent {
  if (recipient === null) return fundedEvent(after, { network, amount, signature, source: 'treasury' });
  return {
    type: 'wallet.withdrawn',
    data: {
      ...presentWallet(after),
      network,
      amount: formatAmount(amount),
      to: recipient,
      signature,
      transfer_id: id,
    },
  };
}

async function bookTransfer(
  services: Services,
  tx: Transaction,
  transfer: Pick<TransferRow, 'id' | 'wallet_id'>,
  outcome: Settlement | Refused,
): Promise<void> {
  const { wallet: before, row } = await lockTransfer(tx, transfer);
  if (row?.status !== 'pending') return;
  const { id } = row;
  services.changes.publish(tx, id);
  if (outcome.status === 'settled') await outcome.store?.(tx);
  if (outcome.status === 'refused' || !outcome.landed) {
    save(tx, row, { status: 'failed', failure: outcome.status === 'refused' ? outcome.failure : EXPIRED });
    voidReservations(tx, [id]);
    return dropClaims(tx, [id]);
  }
  const { signature } = outcome.landed;
  const confirmed = save(tx, row, { status: 'confirmed', signature });
  post(tx, [{ id, amount: outcome.paid }]);
  const source = { orgId: row.org_id, wallet: before ?? null, subjectId: id };
  if (before) {
    const posted = await readWallet(tx, before.id);
    const after = outcome.updateWallet?.(tx, posted) ?? posted;
    emit(services, tx, source, eventOf(confirmed, after, signature), ...lowBalanceEvents(before, after));
  } else emit(services, tx, source, { type: 'org.withdrawn', data: presentWithdrawal(confirmed) });
  if (!row.sale_id) return;
  const data = { ...(await showSale(tx, row.sale_id)), refund: presentRefund(confirmed) };
  emit(services, tx, { ...source, wallet: null }, { type: 'sale.refunded', data });
}

function lastLookAt(id: string): LastLook {
  return async (tx) => {
    const { objection } = await tx.one<{ objection: Awaited<ReturnType<LastLook>> | null }>(sql`
      select case
        when status <> 'pending' then 'Stopped'
        when exists (select from wallets where id = t.wallet_id and ahead_reason is not null) then 'Ahead'
        when ${isDuplicate(sql`t.id`)} then 'Duplicate'
        when exists (select from api_keys where id = t.key_id and revoked_at is not null) then 'KeyRevoked'
      end as objection
      from transfers t where id = ${id}`);
    return objection ?? undefined;
  };
}

export async function makeTransfer(
  services: Services,
  id: string,
  signal: AbortSignal,
): Promise<Pick<TransferRow, 'status' | 'signature'>> {
  const { db, networks } = services;
  const transfer = await readTransfer(db, id);
  if (transfer.status === 'pending') {
    const outcome = await networks.get(transfer.network).transfers.submit(transfer, {
      signal,
      lastLook: lastLookAt(id),
      refuse: (tx, failure) => bookTransfer(services, tx, transfer, { status: 'refused', failure }),
    });
    if (outcome.status !== 'reported')
      await db.transaction((tx) => bookTransfer(services, tx, transfer, outcome));
  }
  const { status, signature } = await readTransfer(db, id);
  return { status, signature };
}

/** The chain overrules a failure that a restored database has come to. */
export function takeInTransfer(
  services: Services,
  terms: TransferTerms,
  settlement: Settlement,
): Promise<void> {
  const { id, org_id: orgId, wallet_id, amount, recipient, requested_by: actor } = terms;
  return services.db.transaction(async (tx) => {
    const { wallet, row } = await lockTransfer(tx, terms);
    if (actor?.type === 'guardian') {
      // It has no id of its own on the chain.
      const signature = settlement.landed?.signature;
      if (
        await tx.first(sql`select from transfers where wallet_id = ${wallet_id} and signature = ${signature}`)
      )
        return;
      logActivity(tx, {
        orgId,
        actor,
        action: 'guard.recovered',
        subjectId: wallet_id,
        fields: { amount, to: recipient },
      });
    } else await noteRecovered(tx, id, amount);
    if (!row) await startTransfer(services, tx, terms, wallet?.agent_id);
    if (row?.status === 'failed') {
      save(tx, row, { status: 'pending', failure: null });
      reserve(tx, [reservationOfTransfer(row, await readOrg(tx, orgId))]);
    }
    await bookTransfer(services, tx, terms, settlement);
  });
}

/** `landed` is where it is final. Without it, it is undone for good. */
export async function finalizeTransfer(
  services: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): Promise<void> {
  const { wallet = null, row } = await lockTransfer(tx, await readTransfer(tx, id));
  if (row?.status !== 'confirmed') return;
  const changed = save(
    tx,
    row,
    landed ? { signature: landed.signature } : { status: 'failed', signature: null, failure: REVERSED },
  );
  if (landed) return;
  reverse(tx, id);
  const data = { ...presentTransfer(changed), wallet_id: row.wallet_id };
  emit(services, tx, { orgId: row.org_id, wallet, subjectId: id }, { type: 'transfer.reversed', data });
}
