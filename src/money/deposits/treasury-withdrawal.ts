import { isId } from '../../contracts/ids.js';
import { recipientIn } from '../../networks/effects.js';
import type { Landed } from '../../networks/network.js';
import type { Services } from '../services.js';
import { takeInWithdrawal } from '../transfers/treasury-store.js';
import type { Reading } from './amount.js';
import type { Watched } from './watched.js';

/** If the transaction is a withdrawal from the treasury that the books lack, answers what takes it in. */
export function forgottenWithdrawal(
  services: Services,
  { org_id, wallet_id, token_account }: Watched,
  landed: Landed,
  { transferId: id, isForgotten, effects: { changes } }: Reading,
): (() => Promise<void>) | undefined {
  const amount = -(changes.get(token_account)?.change ?? 0n);
  if (wallet_id || !id || !isId('wdr', id) || !isForgotten || amount <= 0n) return undefined;
  const recipient = recipientIn({ changes });
  return () => takeInWithdrawal(services, { id, org_id, network: 'solana', amount, recipient }, landed);
}
