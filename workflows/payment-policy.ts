import { sleep } from '@temporalio/workflow';
import type { PaymentActivities } from '../activities/payments.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/payment.js';
import { listenForDecision } from './approval.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';

const step = steps<PaymentActivities>();

/** A pause grows with the time already waited, so that a month's wait stays well inside a history's limit. */
const PAUSE_SHARE = 0.1;
const MIN_PAUSE_MS = 500;
const MAX_PAUSE_MS = 600_000;

async function waitForParent(paymentId: string, parentId: string): Promise<void> {
  const since = Date.now();
  while (!(await step("Look for the parent's record", 'isParentDone', { paymentId, parentId }))) {
    const pause = Math.min(
      Math.max(Math.round((Date.now() - since) * PAUSE_SHARE), MIN_PAUSE_MS),
      MAX_PAUSE_MS,
    );
    await sleep(pause, { summary: "Wait for the parent's record" });
  }
}

/** The steps before money moves. Answers the outcome if the payment ends here, and nothing if it may be paid. */
export async function passPolicy({
  paymentId,
  to,
  parentId,
}: PaymentInput): Promise<PaymentOutcome | undefined> {
  const awaitDecision = listenForDecision();
  if (parentId) await waitForParent(paymentId, parentId);

  let verdict = await step('Check the policy and reserve the amount', 'checkPolicy', { paymentId, to });
  if (verdict.status === 'awaiting_approval') {
    await deliver(paymentId, { Outcome: verdict.status });
    const decision = await awaitDecision(verdict.expiresAt);
    verdict = await step(`Apply the decision: ${decision.status}`, 'applyDecision', { paymentId, decision });
  }
  if (verdict.status === 'blocked') {
    return step(`Record the violation of ${verdict.rule} on Solana`, 'recordViolation', { paymentId });
  }
  return verdict.status === 'failed' ? { status: 'failed' } : undefined;
}
