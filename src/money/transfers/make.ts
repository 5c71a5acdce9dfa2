import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { emit, type NewEvent } from '../../events/log/emit.js';
import type { Execution } from '../../networks/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { Unavailable } from '../../platform/errors.js';
import { noticeDepositsOf, scan } from '../deposits/notice.js';
import { unreadOf } from '../deposits/unread.js';
import { dropClaim } from '../fees/budget.js';
import { makeRoom } from '../ledger/advance.js';
import { failureOf, type Unwritten } from '../ledger/failures.js';
import { bookTreasury, ownerOf } from '../orgs/store.js';
import { requireQuietChain, standingOf, wasRestoredLately } from '../restores/epoch.js';
import { isDuplicate } from '../restores/recovered.js';
import type { Services } from '../services.js';
import { waitForReconcile } from '../wallets/ahead.js';
import { callKeeperForFloat } from '../wallets/keeper.js';
import { fundedEvent, lowBalanceEvents, presentWallet, sourceOf } from '../wallets/present.js';
import { chainIdOf, lockWallet, readWallet, saveWallet, type WalletRow } from '../wallets/store.js';
import { syncWallet } from '../wallets/sync.js';
import { readTransfer, type TransferRow } from './store.js';

function transferFailure(unwritten: Unwritten): Failure {
  const isShort = unwritten.status === 'refused' && unwritten.reason === 'TreasuryShort';
  return isShort
    ? { code: 'insufficient_funds', message: 'The treasury holds less than the amount.' }
    : failureOf(unwritten);
}

function eventOf({ id, amount, recipient }: TransferRow, after: WalletRow, signature: string): NewEvent {
  if (recipient === null) return fundedEvent(after, { amount, signature, source: 'treasury' });
  const data = {
    ...presentWallet(after),
    amount: formatAmount(amount),
    to: recipient,
    signature,
    transfer_id: id,
  };
  return { type: 'wallet.withdrawn', data };
}

export function bookTransfer(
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
    const saved = saveWallet(tx, before, { balance: before.balance + change, withdrawing });
    const wallet = change > 0n ? callKeeperForFloat(services, tx, saved) : saved;
    if (kind === 'funding' || transfer.recipient === treasuryAddress)
      await bookTreasury(tx, transfer.org_id, -change);
    if (signature)
      emit(
        services,
        tx,
        sourceOf(wallet, id),
        eventOf(transfer, wallet, signature),
        ...lowBalanceEvents(before, wallet),
      );
    else dropClaim(tx, id);
    services.changes.publish(tx, id);
  });
}

/**
 * A transfer leaves no record that would refuse a second one. So the wallet's history is read first if the database
 * could have forgotten one: this transfer itself, or an earlier request that this one repeats.
 */
async function requireCurrentBooks(
  services: Services,
  transfer: TransferRow,
  wallet: WalletRow,
): Promise<void> {
  const { db } = services;
  const standing = await standingOf(services, transfer.created_at);
  if (standing === 'fresh') {
    // Forgotten transfers can cancel each other out, and the balance then shows nothing.
    if (wallet.ahead_reason || !(await wasRestoredLately(services)))
      return noticeDepositsOf(services, wallet);
    return scan(services, { ...wallet, wallet_id: wallet.id });
  }
  if (standing === 'restored') await requireQuietChain(services);
  if (!wallet.ahead_reason) await scan(services, { ...wallet, wallet_id: wallet.id });
  const { ahead_reason } = await readWallet(db, wallet.id);
  if (ahead_reason) throw waitForReconcile(ahead_reason);
  if (standing === 'restored' && (await unreadOf(db, wallet.token_account)).length > 0) {
    throw new Unavailable(
      `${transfer.id} is from a backup, and waits until all of its wallet's history can be read`,
    );
  }
}

async function objectionTo(tx: Transaction, id: string): Promise<string | undefined> {
  const { objection } = await tx.one<{ objection: string | null }>(sql`
    select case
      when status <> 'pending' then 'Stopped'
      when exists (select from wallets where id = t.wallet_id and ahead_reason is not null) then 'Ahead'
      when ${isDuplicate(sql`t.id`)} then 'Duplicate'
      when exists (select from api_keys where id = t.key_id and revoked_at is not null) then 'KeyRevoked'
    end as objection from transfers t where id = ${id}`);
  return objection ?? undefined;
}

export async function makeTransfer(
  services: Services,
  transferId: string,
  signal: AbortSignal,
): Promise<Pick<TransferRow, 'status' | 'signature'>> {
  const transfer = await readTransfer(services.db, transferId);
  if (transfer.status === 'pending') {
    const wallet = await syncWallet(services, transfer.wallet_id, signal);
    await requireCurrentBooks(services, transfer, wallet);
    if (transfer.kind === 'withdrawal') await makeRoom(services, wallet, signal);
    const owner = await ownerOf(services, transfer.org_id);
    const execution = await services.network.move({
      ...transfer,
      orgId: transfer.org_id,
      walletId: chainIdOf(wallet),
      owner,
      onSigned: (tx) => objectionTo(tx, transferId),
      signal,
    });
    await bookTransfer(services, transfer, execution, owner.address);
  }
  const { status, signature } = await readTransfer(services.db, transferId);
  return { status, signature };
}
