// Books and announces, once, what has happened to an escrow on its network, whoever made it happen.

import { hasMovedOn } from '../../../contracts/workflows/escrow.js';
import type { EscrowState } from '../../../networks/notary.js';
import type { Landed } from '../../../networks/rail.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { type EscrowRow, type Locked, lockSpend, readEscrow } from '../../../store/spends.js';
import { lockWallets, saveWallet } from '../../../store/wallets.js';
import { type Movement, postAtOnce } from '../../books/books.js';
import { afterPosting } from '../../books/in-memory.js';
import { uncountSpend } from '../../policy/budgets.js';
import type { Services } from '../../services.js';
import { updateSpend } from '../spends/update.js';
import { type RequestRow, readRequest } from './requests.js';

type Cause = Awaited<ReturnType<EscrowState['findCause']>>;

async function book(
  services: Services,
  tx: Transaction,
  { spend: row, wallet }: Locked<EscrowRow>,
  { status, deadline }: EscrowState,
  { signature, slot, request }: Landed & { request?: RequestRow },
): Promise<EscrowRow> {
  const { action, requested_by = null } = request ?? {};
  const landing = {
    status,
    signature,
    slot: BigInt(slot),
    ...(action?.name === 'resolve' && { resolved_by: requested_by }),
  };
  if (status === 'disputed') {
    const dispute = {
      deadline: BigInt(deadline ?? 0),
      dispute_reason: action?.name === 'dispute' ? action.reason : null,
      disputed_by: requested_by,
    };
    return updateSpend(services, tx, wallet, {
      row,
      changes: { ...landing, ...dispute },
      event: 'escrow.disputed',
    });
  }
  const isRefund = status === 'refunded';
  const end: Movement = {
    id: `${row.id}/end`,
    kind: isRefund ? 'escrow_refunded' : 'escrow_received',
    network: row.network,
    amount: row.amount,
    from: { owner: row.wallet_id, pocket: 'escrow' },
    to: { owner: isRefund ? row.wallet_id : row.to_wallet_id, pocket: 'available' },
  };
  postAtOnce(tx, end, row.id);
  const after = saveWallet(tx, afterPosting(wallet, end), isRefund ? uncountSpend(wallet, row) : {});
  return updateSpend(services, tx, after, {
    row,
    spend: { state: isRefund ? 'refunded' : 'charged', record_address: row.address },
    changes: landing,
    event: isRefund ? 'escrow.refunded' : 'escrow.released',
  });
}

/** `ours` is given if this worker has just caused the change. */
export async function followEscrow(
  services: Services,
  before: EscrowRow,
  state: EscrowState,
  ours?: Cause,
): Promise<EscrowRow> {
  if (!hasMovedOn(before.status, state.status)) return before;
  const { requestId, ...landed } = ours ?? (await state.findCause());
  const request = requestId ? await readRequest(services, requestId) : undefined;
  return services.db.transaction(async (tx) => {
    const { id, wallet_id, to_wallet_id } = before;
    tx.write(sql`select from spends where id = ${id} for no key update`);
    await lockWallets(tx, sql`id in (${wallet_id}, ${to_wallet_id})`);
    const locked = await lockSpend(tx, id, readEscrow);
    return hasMovedOn(locked.spend.status, state.status)
      ? book(services, tx, locked, state, { ...landed, request })
      : locked.spend;
  });
}
