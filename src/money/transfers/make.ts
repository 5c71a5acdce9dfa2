import type { Failure } from '../../contracts/schemas/fields.js';
import { emit } from '../../events/log/emit.js';
import type { Execution } from '../../networks/network.js';
import { sql } from '../../platform/db/database.js';
import { failureOf, type Unwritten } from '../ledger/records.js';
import { bookTreasury, ownerOf } from '../orgs/store.js';
import type { Services } from '../services.js';
import { fundedEvent, lowBalanceEvents, sourceOf } from '../wallets/present.js';
import { lockWallet, saveWallet } from '../wallets/store.js';
import { syncWallet } from '../wallets/sync.js';
import { readTransfer, type TransferRow } from './store.js';

function transferFailure(unwritten: Unwritten): Failure {
  const isShort = unwritten.status === 'refused' && unwritten.reason === 'TreasuryShort';
  return isShort
    ? { code: 'insufficient_funds', message: 'The treasury holds less than the amount.' }
    : failureOf(unwritten);
}

function book(
  services: Services,
  transfer: TransferRow,
  execution: Execution,
  treasuryAddress: string,
): Promise<void> {
  const { id, amount, kind } = transfer;
  const signature = execution.status === 'confirmed' ? execution.signature : null;
  const failure = execution.status === 'confirmed' ? null : transferFailure(execution);
  return services.db.transaction(async (tx) => {
    const before = await lockWallet(tx, transfer.wallet_id);
    const isFirst = await tx.run(sql`
      update transfers set status = ${failure ? 'failed' : 'confirmed'}, signature = ${signature}, failure = ${failure}
      where id = ${id} and status = 'pending'`);
    if (!isFirst) return;

    const change = signature === null ? 0n : kind === 'funding' ? amount : -amount;
    const withdrawing = before.withdrawing - (kind === 'withdrawal' ? amount : 0n);
    const wallet = saveWallet(tx, before, { balance: before.balance + change, withdrawing });
    if (kind === 'funding' || transfer.recipient === treasuryAddress)
      await bookTreasury(tx, transfer.org_id, -change);
    const events =
      kind === 'funding' && signature
        ? [fundedEvent(wallet, { amount, signature, source: 'treasury' })]
        : lowBalanceEvents(before, wallet);
    if (events.length > 0) emit(services, tx, sourceOf(wallet, id), ...events);
    services.changes.publish(tx, id);
  });
}

export async function makeTransfer(
  services: Services,
  transferId: string,
  signal: AbortSignal,
): Promise<Pick<TransferRow, 'status' | 'signature'>> {
  const transfer = await readTransfer(services.db, transferId);
  if (transfer.status === 'pending') {
    await syncWallet(services, transfer.wallet_id, signal);
    const owner = await ownerOf(services, transfer.org_id);
    const { wallet_id: walletId, recipient, amount } = transfer;
    const execution = await services.network.move({
      id: transferId,
      walletId,
      owner,
      recipient,
      amount,
      signal,
    });
    await book(services, transfer, execution, owner.address);
  }
  const { status, signature } = await readTransfer(services.db, transferId);
  return { status, signature };
}
