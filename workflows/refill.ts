import { continueAsNew, workflowInfo } from '@temporalio/workflow';
import type { WalletActivities } from '../activities/wallets.js';
import type { RefillInput } from '../src/contracts/workflows/wallet.js';
import { deliver } from './deliver.js';
import { label, steps } from './step.js';
import { growingPause } from './timer.js';

const step = steps<WalletActivities>();

/** A wallet has fallen below its refill's mark. This ends once it is funded, or no longer needs to be. */
export async function refill(input: RefillInput): Promise<void> {
  const pause = growingPause('Wait, and try again', { share: 0.5, maxMs: 60_000 });
  for (;;) {
    const result = await step('Fund the wallet from the treasury', 'makeRefill', input);
    if (result.status !== 'failed') return label({ Outcome: result.status });
    if (result.isNews) await deliver(input.refillId, { Outcome: result.cause });
    await pause();
    if (workflowInfo().continueAsNewSuggested) await continueAsNew<typeof refill>(input);
  }
}
