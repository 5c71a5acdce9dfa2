import type { ReactNode } from 'react';
import { usdc } from '../../../../base/amount.js';
import type { Wallet } from '../../../../sdk/types.js';
import { Status } from '../../ui/status.js';

export function WalletStatus({ wallet }: { wallet: Wallet }): ReactNode {
  const isLow = usdc(wallet.balance) < usdc(wallet.low_balance_threshold);
  return <Status of={wallet.status === 'active' && isLow ? 'low_balance' : wallet.status} />;
}
