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
import { type SubjectChanges, type Update, updateSpend } from '../spends/update.js';
import { type RequestRow, readRequest } from './requests.js';
import { evidenceAfter } from './rules.js';

type Cause = Awaited<ReturnType<EscrowState['findCause']>>;
type News = Landed & { request?: RequestRow };

/** Both parties get its events, so both their wallets are locked. */
export async function lockParties(
  tx: Transaction,
  { id, wallet_id, to_wallet_id }: EscrowRow,
): Promise<Locked<EscrowRow>> {
  tx.write(sql`select from spends where id = ${id} for no key update`);
  await lockWallets(tx, sql`id in (${wallet_id}, ${to_wallet_id})`);
  return lockSpend(tx, id, readEscrow);
}

function disputing(
  row: EscrowRow,
  { deadline }: EscrowState,
  { signature, slot, request }: News,
): Update<EscrowRow> {
  const changes = {
    status: 'disputed',
    signature,
    slot: BigInt(slot),
    deadline: BigInt(deadline ?? 0),
    dispute_reason: request?.action.name === 'dispute' ? request.action.reason : null,
    disputed_by: request?.requested_by ?? null,
    ...(request && { evidence: evidenceAfter(row, request) }),
  } as const;
  return { row, changes, event: 'escrow.disputed' };
}

function rulingOf(request: RequestRow | undefined): SubjectChanges {
  if (request?.action.name !== 'resolve' && request?.action.name !== 'concede') return {};
  const { action, requested_by } = request;
  return {
    resolved_by: requested_by,
    resolution_reason: action.reason ?? null,
    conceded_by: action.name === 'concede' ? action.party : null,
  };
}

/** The receiver gets what the network released, and the rest returns to the sender and its budgets. */
function bookEnd(
  services: Services,
  tx: Transaction,
  { spend: row, wallet }: Locked<EscrowRow>,
  { status, released = 0n }: EscrowState,
  { signature, slot, request }: News,
): Promise<EscrowRow> {
  const isRefund = status === 'refunded';
  const rest = row.amount - released;
  const from = { owner: row.wallet_id, pocket: 'escrow' } as const;
  const parts = [
    ['end', 'escrow_received', row.to_wallet_id, released],
    ['rest', 'escrow_refunded', row.wallet_id, rest],
  ] as const;
  let after = wallet;
  for (const [name, kind, owner, amount] of parts) {
    const part: Movement = {
      id: `${row.id}/${name}`,
      kind,
      network: row.network,
      amount,
      from,
      to: { owner, pocket: 'available' },
    };
    postAtOnce(tx, part, row.id);
    after = afterPosting(after, part);
  }
  after = saveWallet(tx, after, rest > 0n ? uncountSpend(wallet, { ...row, amount: rest }) : {});
  return updateSpend(services, tx, after, {
    row,
    spend: {
      record_address: row.address,
      ...(isRefund ? { state: 'refunded' } : { state: 'charged', amount: released }),
    },
    changes: {
      status,
      signature,
      slot: BigInt(slot),
      split_back: isRefund ? 0n : rest,
      ...rulingOf(request),
    },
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
  const news = { ...landed, request: requestId ? await readRequest(services, requestId) : undefined };
  return services.db.transaction(async (tx) => {
    const locked = await lockParties(tx, before);
    if (!hasMovedOn(locked.spend.status, state.status)) return locked.spend;
    return state.status === 'disputed'
      ? updateSpend(services, tx, locked.wallet, disputing(locked.spend, state, news))
      : bookEnd(services, tx, locked, state, news);
  });
}
