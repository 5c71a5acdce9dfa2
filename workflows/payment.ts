import type { PaymentActivities } from '../activities/payments.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { deliver, showSent } from './deliver.js';
import { passPolicy } from './payment-policy.js';
import { steps } from './step.js';

const NETWORK_OF_RAIL: Record<string, string> = { base: 'Base', tempo: 'Tempo' };

const step = steps<PaymentActivities>();

/** Each step adds a marker to the history and an activation in the worker, so this takes one in place of three. */
async function payAtOnce({ paymentId, to, amount }: PaymentInput): Promise<PaymentOutcome | undefined> {
  const paid = await step(`Check the policy, settle ${amount} USDC and deliver webhooks`, 'payAtOnce', {
    paymentId,
    to,
  });
  if (paid) showSent(paid.labels, { Outcome: paid.outcome.status });
  return paid?.outcome;
}

export async function payment(input: PaymentInput): Promise<PaymentOutcome> {
  const { paymentId, amount, isOneStep } = input;
  const paid = isOneStep && (await payAtOnce(input));
  if (paid) return paid;

  const verdict = await passPolicy(input);
  const outcome =
    verdict.status === 'allowed'
      ? await step(
          `Settle ${amount} USDC on ${NETWORK_OF_RAIL[verdict.via ?? ''] ?? 'Solana'}`,
          'settlePayment',
          { paymentId },
        )
      : verdict;
  await deliver(paymentId, { Outcome: outcome.status });
  return outcome;
}
