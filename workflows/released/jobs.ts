// Release 1.0.0 ran the workers' background jobs as these workflows. Those that it left running replay, and then end.

import { continueAsNew, sleep } from '@temporalio/workflow';
import type { ReleasedActivities } from '../../activities/released.js';
import { steps } from '../step.js';

const step = steps<ReleasedActivities>();
const POLLS_PER_RUN = 200;

export async function watchDeposits(): Promise<void> {
  for (let polls = 0; polls < POLLS_PER_RUN; polls += 1) {
    const { pollSeconds, isRetired } = await step('Compare balances with the books', 'noticeDeposits', {});
    if (isRetired) return;
    await sleep(pollSeconds * 1000, { summary: 'Wait for the next poll' });
  }
  await continueAsNew<typeof watchDeposits>();
}

export async function sweep(): Promise<void> {
  await step('Delete the schedule that started this', 'sweep', {});
}
