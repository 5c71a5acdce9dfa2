import type { WalletActivities } from '../activities/wallets.js';
import type { FlushInput } from '../src/contracts/workflows/wallet.js';
import { steps } from './step.js';
import { waitUntil } from './timer.js';

const step = steps<WalletActivities>();

/** A compact wallet's entries are appended, and its float is filled or returned. */
export async function ledger({ walletId, keeper, dueAt }: FlushInput): Promise<void> {
  await waitUntil(dueAt, 'Gather entries for one batch', () => false);
  await step('Append what is due, and move the float', 'tendLedger', { walletId, keeper });
}
