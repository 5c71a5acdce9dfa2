import { clock } from '../../../platform/clock.js';
import type { Transaction } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { conflict } from '../../../platform/errors.js';
import type { WalletRow } from '../../../store/wallets.js';
import { lockWallet, saveWallet } from '../../../store/wallets.js';
import { presentWallet } from '../../orgs/present-wallet.js';

/** Hides a wallet that holds and awaits nothing, revokes its keys, and ends its refills. */
export async function archiveWallet(tx: Transaction, { id }: WalletRow): Promise<WalletRow> {
  const wallet = await lockWallet(tx, id);
  if (wallet.accounts.some(({ balance }) => balance !== 0n))
    throw conflict(
      'wallet_not_empty',
      `The wallet holds ${presentWallet(wallet).total_balance} USDC. End its refill, and withdraw that first.`,
    );
  const isBusy = await tx.first(sql`
    select from payments where wallet_id = ${id} and status in ('pending', 'awaiting_approval')
    union all select from transfers where wallet_id = ${id} and status = 'pending'
    union all select from escrows where (wallet_id = ${id} or to_wallet_id = ${id}) and status in ('pending', 'awaiting_approval', 'locked', 'disputed')
    limit 1`);
  if (isBusy)
    throw conflict(
      'wallet_not_empty',
      'The wallet has a payment, a transfer or an escrow that has not ended.',
    );
  tx.write(
    sql`update api_keys set revoked_at = now() where org_id = ${wallet.org_id} and wallet_id = ${id} and revoked_at is null`,
  );
  return saveWallet(tx, wallet, { archived_at: wallet.archived_at ?? clock.date(), refill: null });
}

/** Its keys stay revoked. */
export async function unarchiveWallet(tx: Transaction, { id, team_id }: WalletRow): Promise<WalletRow> {
  const hasTeam = await tx.first(
    sql`select from teams where id = ${team_id} and deleted_at is null for share`,
  );
  return saveWallet(tx, await lockWallet(tx, id), { archived_at: null, ...(!hasTeam && { team_id: null }) });
}

/** For the wallet `w`. Anyone can send money to an archived one, and that must not be lost from sight. */
export const IS_HIDDEN = sql`(archived_at is not null and not exists (select from accounts where owner = w.id and balance <> 0))`;
