import type { ReactNode } from 'react';
import type { Wallet } from '../../../../../clients/typescript/src/types.js';
import { Status } from '../../ui/status.js';

export function WalletStatus({ wallet }: { wallet: Wallet }): ReactNode {
  const { status, low_on, archived_at } = wallet;
  if (archived_at) return <Status of="archived" />;
  return <Status of={status === 'active' && low_on.length > 0 ? 'low_balance' : status} />;
}
