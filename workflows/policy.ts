import { getExternalWorkflowHandle } from '@temporalio/workflow';
import type { WalletActivities } from '../activities/wallets.js';
import { type PolicyChangeInput, STOP_TIMER_SIGNAL } from '../src/contracts/workflows/wallet.js';
import { workflowIds } from '../src/contracts/workflows/workflow-ids.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';
import { listenForStop, waitUntil } from './timer.js';

const step = steps<WalletActivities>();

/** Only tidiness: a timer that is missed here finds the date moved when it fires, and does nothing. */
async function stopEarlierTimer(policyId: string, version: number): Promise<void> {
  const earlier = getExternalWorkflowHandle(workflowIds.policy(policyId, version - 1));
  await earlier.signal(STOP_TIMER_SIGNAL).catch(() => {});
}

/** One version of a policy: it reaches the chain, is announced, and expires unless another replaces it. */
export async function policyChange({
  policyId,
  version,
  expiresAt,
  replacesTimer,
}: PolicyChangeInput): Promise<void> {
  const isReplaced = listenForStop();
  if (replacesTimer) await stopEarlierTimer(policyId, version);
  await step('Write the policy to each wallet on Solana', 'syncPolicy', { policyId });
  await deliver(policyId);

  if (expiresAt === null || (await waitUntil(expiresAt, 'Wait for the policy to expire', isReplaced))) return;
  if (!(await step('Expire the policy and freeze its wallets', 'expirePolicy', { policyId, expiresAt })))
    return;
  await step('Freeze each wallet on Solana', 'syncPolicy', { policyId });
  await deliver(policyId, { Outcome: 'expired' });
}
