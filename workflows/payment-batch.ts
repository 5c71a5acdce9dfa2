import type { PaymentActivities } from '../activities/payments.js';
import type { BatchTally, PaymentBatchInput } from '../src/contracts/workflows/payment.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';

const step = steps<PaymentActivities>();

/** Carries the payments of one request, apart from those that go on in workflows of their own. */
export async function paymentBatch({ batchId }: PaymentBatchInput): Promise<BatchTally> {
  const verdicts = await step('Check each payment against the policy, and reserve', 'admitBatch', {
    batchId,
  });
  if (verdicts.blocked || verdicts.failed) await deliver(batchId);
  const tally = await step('Settle the payments on Solana', 'settleBatch', { batchId });
  await deliver(batchId, { Outcome: 'completed' });
  return tally;
}
