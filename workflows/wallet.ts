import type { WalletActivities } from '../activities/wallets.js';
import type { WalletChangeInput } from '../src/contracts/workflows/wallet.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';

const step = steps<WalletActivities>();

/** A wallet was created, frozen, unfrozen or given another policy. */
export async function walletChange({ walletId }: WalletChangeInput): Promise<void> {
  await step('Write the wallet to Solana, if that is on', 'syncWallet', { walletId });
  await deliver(walletId);
}
