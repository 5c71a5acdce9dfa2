import type { WalletActivities } from '../activities/wallets.js';
import type { TransferInput } from '../src/contracts/workflows/wallet.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';

const step = steps<WalletActivities>();

/** A wallet is funded from the treasury, or withdrawn from. */
export async function transfer({ transferId }: TransferInput): Promise<void> {
  const { status } = await step('Move the USDC', 'makeTransfer', { transferId });
  await deliver(transferId, { Outcome: status });
}
