import { proxyActivities } from '@temporalio/workflow';
import type { PurchaseActivities } from '../activities/purchases.js';
import { MAX_TIMEOUT_SECONDS, type SellerAnswer } from '../src/contracts/workflows/paid-call.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { SLOW_TASK_QUEUE } from '../src/contracts/workflows/temporal.js';
import { deliver } from './deliver.js';
import { growingPause } from './timer.js';

export const SELLER_PAUSES = { share: 0.15, maxMs: 3_600_000 };

/** A seller may hang, so it is called from slots that no payment needs. */
function seller(summary: string): Pick<PurchaseActivities, 'renewOffer' | 'callSeller'> {
  return proxyActivities<PurchaseActivities>({
    taskQueue: SLOW_TASK_QUEUE,
    startToCloseTimeout: 2 * MAX_TIMEOUT_SECONDS * 1000,
    heartbeatTimeout: '10 seconds',
    retry: { initialInterval: '500 milliseconds', maximumInterval: '10 seconds' },
    summary,
  });
}

export function renewOffer({ paymentId, domain }: PaymentInput): Promise<PaymentOutcome | undefined> {
  return seller(`Ask ${domain} for its price again`).renewOffer({ paymentId });
}

export function callSeller({ paymentId, domain }: PaymentInput, isSecond?: boolean): Promise<SellerAnswer> {
  return seller(`Call ${domain} with the payment`).callSeller({ paymentId, isSecond });
}

/** Repeats `look` until it returns how the payment has ended. */
export async function awaitCollection(
  paymentId: string,
  look: (round: number) => Promise<PaymentOutcome | undefined>,
): Promise<PaymentOutcome> {
  const pause = growingPause("Wait for the seller's transfer or its expiry", SELLER_PAUSES);
  for (let round = 1; ; round += 1) {
    const outcome = await look(round);
    if (outcome) return outcome;
    if (round === 1) await deliver(paymentId, { Outcome: 'pending' });
    await pause();
  }
}
