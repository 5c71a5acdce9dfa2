import type { PaymentActivities } from '../activities/payments.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { listenForDecision } from './approval.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';
import { growingPause } from './timer.js';

const step = steps<PaymentActivities>();

const PAUSES = { share: 0.1, maxMs: 600_000 };

async function waitForParent(paymentId: string, parentId: string): Promise<void> {
  const pause = growingPause("Wait for the parent's record", PAUSES);
  while (!(await step("Look for the parent's record", 'isParentDone', { paymentId, parentId })))
    await pause();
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
