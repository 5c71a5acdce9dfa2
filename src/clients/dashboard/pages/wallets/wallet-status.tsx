import type { ReactNode } from 'react';
import type { Wallet } from '../../../sdk/types.js';
import { micro } from '../../text/amounts.js';
import { Status } from '../../ui/status.js';

export function WalletStatus({ wallet }: { wallet: Wallet }): ReactNode {
  // A wallet that is used on Base alone is not low on Solana.
  const [onSolana, onBase] = [micro(wallet.balance), micro(wallet.base?.balance ?? '0')];
  const isLow = (onSolana === 0n ? onBase : onSolana) < micro(wallet.low_balance_threshold);
  return <Status of={wallet.status === 'active' && isLow ? 'low_balance' : wallet.status} />;
}
