import type { ReactNode } from 'react';
import type { Wallet } from '../../../sdk/types.js';
import { micro } from '../../text/amounts.js';
import { Status } from '../../ui/status.js';

export function WalletStatus({ wallet }: { wallet: Wallet }): ReactNode {
  const isLow = micro(wallet.balance) < micro(wallet.low_balance_threshold);
  return <Status of={wallet.status === 'active' && isLow ? 'low_balance' : wallet.status} />;
}
