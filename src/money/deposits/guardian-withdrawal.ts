import { newId } from '../../contracts/ids.js';
import { keylessActor } from '../../contracts/schemas/activity.js';
import { recipientIn } from '../../networks/effects.js';
import type { Effects, Landed } from '../../networks/network.js';
import { logActivity } from '../../platform/activity.js';
import { sql } from '../../platform/db/database.js';
import { readOrg } from '../orgs/store.js';
import type { Services } from '../services.js';
import { bookTransferIn } from '../transfers/book.js';
import { insertTransfer, workflowOf } from '../transfers/store.js';
import { lockWallet, saveWallet } from '../wallets/store.js';

/** Books and announces, once, what a guardian has taken out of a wallet. */
export function bookGuardianWithdrawal(
  services: Services,
  walletId: string,
  landed: Landed,
  { changes }: Effects,
): Promise<void> {
  return services.db.transaction(async (tx) => {
    const wallet = await lockWallet(tx, walletId);
    if (
      await tx.first(
        sql`select from transfers where wallet_id = ${walletId} and signature = ${landed.signature}`,
      )
    )
      return;
    const amount = -(changes.get(wallet.token_account)?.change ?? 0n);
    const recipient = recipientIn({ changes });
    const actor = keylessActor('guardian', wallet.guardian);
    const terms = { id: newId('trf'), kind: 'withdrawal', network: 'solana', key_id: null } as const;
    const transfer = await insertTransfer(tx, wallet, { ...terms, amount, recipient, requested_by: actor });
    saveWallet(tx, wallet, { withdrawing: wallet.withdrawing + amount });
    await bookTransferIn(
      services,
      tx,
      transfer,
      { status: 'confirmed', ...landed },
      (await readOrg(tx, wallet.org_id)).owner_address,
    );
    logActivity(tx, {
      orgId: wallet.org_id,
      actor,
      action: 'guard.recovered',
      subjectId: walletId,
      fields: { amount, to: recipient },
    });
    services.workflows.start(tx, workflowOf(transfer, wallet.agent_id));
  });
}
