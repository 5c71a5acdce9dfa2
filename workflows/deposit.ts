import { continueAsNew, sleep } from '@temporalio/workflow';
import type { WalletActivities } from '../activities/wallets.js';
import type { DepositInput } from '../src/contracts/workflows/wallet.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';

const step = steps<WalletActivities>();
const POLLS_PER_RUN = 200;

/** One for the whole installation. */
export async function watchDeposits(): Promise<void> {
  for (let polls = 0; polls < POLLS_PER_RUN; polls += 1) {
    const { pollSeconds } = await step('Compare balances with the books', 'noticeDeposits', {});
    await sleep(pollSeconds * 1000, { summary: 'Wait for the next poll' });
  }
  await continueAsNew<typeof watchDeposits>();
}

/** A deposit was noticed and booked. */
export async function deposit({ depositId }: DepositInput): Promise<void> {
  await deliver(depositId, { Outcome: 'confirmed' });
}
