import type { PaymentActivities } from '../activities/payments.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { deliver } from './deliver.js';
import { passPolicy } from './payment-policy.js';
import { steps } from './step.js';

const step = steps<PaymentActivities>();

export async function payment(input: PaymentInput): Promise<PaymentOutcome> {
  const { paymentId, amount } = input;
  const verdict = await passPolicy(input);
  const outcome =
    verdict.status === 'allowed'
      ? await step(
          `Settle ${amount} USDC on ${verdict.via === 'base' ? 'Base' : 'Solana'}`,
          'settlePayment',
          { paymentId },
        )
      : verdict;
  await deliver(paymentId, { Outcome: outcome.status });
  return outcome;
}
