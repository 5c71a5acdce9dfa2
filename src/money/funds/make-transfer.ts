import { isId } from '../../contracts/ids.js';
import { Unavailable } from '../../platform/errors.js';
import { noticeDepositsOf, scan } from '../deposits/notice.js';
import { unreadOf } from '../deposits/unread.js';
import { makeRoom } from '../ledger/advance.js';
import { ownerOf } from '../orgs/keys.js';
import { requireQuietChain, standingOf, wasRestoredLately } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { transferOnBase } from '../transfers/base.js';
import { bookTransfer, objectionTo } from '../transfers/book.js';
import { readTransfer, type TransferRow } from '../transfers/store.js';
import { readWithdrawal } from '../transfers/treasury-store.js';
import { waitForReconcile } from '../wallets/ahead.js';
import { chainIdOf, readWallet, type WalletRow } from '../wallets/store.js';
import { syncWallet } from '../wallets/sync.js';
import { withdrawFromTreasury } from './treasury-withdraw.js';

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

export async function makeTransfer(
  services: Services,
  transferId: string,
  signal: AbortSignal,
): Promise<Pick<TransferRow, 'status' | 'signature'>> {
  const transfer = await readTransfer(services.db, transferId);
  if (transfer.status === 'pending' && isId('wdr', transferId)) {
    await withdrawFromTreasury(services, await readWithdrawal(services.db, transferId), signal);
  } else if (transfer.status === 'pending' && transfer.network === 'base') {
    await transferOnBase(services, transfer, signal);
  } else if (transfer.status === 'pending') {
    const wallet = await syncWallet(services, transfer.wallet_id, signal);
    await requireCurrentBooks(services, transfer, wallet);
    if (transfer.kind === 'withdrawal') await makeRoom(services, wallet, signal);
    const owner = await ownerOf(services, transfer.org_id);
    const execution = await services.network.move({
      ...transfer,
      orgId: transfer.org_id,
      walletId: chainIdOf(wallet),
      owner,
      memo: transfer.chain_memo,
      onSigned: (tx) => objectionTo(tx, transferId),
      signal,
    });
    await bookTransfer(services, transfer, execution, owner.address);
  }
  const { status, signature } = await readTransfer(services.db, transferId);
  return { status, signature };
}
