import type { PurchaseActivities } from '../activities/purchases.js';
import type { SellerAnswer } from '../src/contracts/workflows/paid-call.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { deliver } from './deliver.js';
import { passPolicy } from './payment-policy.js';
import { awaitCollection, callSeller, renewOffer, SELLER_PAUSES } from './seller.js';
import { steps } from './step.js';
import { growingPause } from './timer.js';

const step = steps<PurchaseActivities>();

async function buy(input: PaymentInput): Promise<PaymentOutcome> {
  const { paymentId, amount } = input;
  const pause = growingPause('Wait until the seller can see the funds', SELLER_PAUSES);
  let answer: SellerAnswer | undefined;
  while (!answer || answer.isUnsigned) {
    const readiness = await step(`Make ${amount} USDC ready for the seller`, 'preparePurchase', {
      paymentId,
    });
    if (typeof readiness === 'object') return readiness;
    if (readiness === 'stale') await renewOffer(input);
    else if (readiness === 'ready') answer = await callSeller(input);
    if (readiness === 'wait' || answer?.isUnsigned) await pause();
  }
  if (answer.isEarly) {
    while (!(await step('Look whether the seller can see the funds', 'isPurchaseVisible', { paymentId })))
      await pause();
    await callSeller(input, true);
  }
  return awaitCollection(paymentId, (round) =>
    step('Book the payment if collected or expired', 'confirmPurchase', { paymentId, round }),
  );
}

/** An agent buys an HTTP call, on whichever rail the policy check picks. */
export async function purchase(input: PaymentInput): Promise<PaymentOutcome> {
  const verdict = await passPolicy(input);
  const outcome = verdict.status === 'allowed' ? await buy(input) : verdict;
  await deliver(input.paymentId, { Outcome: outcome.status });
  return outcome;
}
