import type { ReactNode } from 'react';
import type { Wallet } from '../../../../../clients/typescript/src/types.js';
import { micro } from '../../text/amounts.js';
import { Status } from '../../ui/status.js';

export function WalletStatus({ wallet }: { wallet: Wallet }): ReactNode {
  // A wallet that is used on one network alone is not low on the other.
  const held = wallet.balances
    .map(({ available, reserved }) => micro(available) + micro(reserved))
    .find((balance) => balance !== 0n);
  const isLow = (held ?? 0n) < micro(wallet.low_balance_threshold);
  return <Status of={wallet.status === 'active' && isLow ? 'low_balance' : wallet.status} />;
}
