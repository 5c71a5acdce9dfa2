import { sleep } from '@temporalio/workflow';
import type { ReleasedActivities } from '../../activities/released.js';
import type { PaymentInput, PaymentOutcome } from '../../src/contracts/workflows/payment.js';
import { deliver } from '../deliver.js';
import { passPolicy } from '../payment-policy.js';
import { awaitCollection, callSeller, renewOffer, SELLER_PAUSES } from '../seller.js';
import { steps } from '../step.js';
import { growingPause } from '../timer.js';

// A paid call as releases 1.0.0 and 1.1.0 ran it, with steps of its own for each rail.

const step = steps<ReleasedActivities>();

async function buyWithHold(input: PaymentInput): Promise<PaymentOutcome> {
  const { paymentId } = input;
  if (await step('Check that the offer is fresh', 'isOfferStale', { paymentId })) {
    const changed = await renewOffer(input);
    if (changed) return changed;
  }
  const refused = await step('Open a hold on Solana', 'openHold', { paymentId });
  if (refused) return refused;

  const pause = growingPause('Wait until the seller can see the hold', SELLER_PAUSES);
  while (!(await step('Sign the transfer out of the hold', 'signTransfer', { paymentId }))) await pause();
  if ((await callSeller(input)).isEarly) {
    while (!(await step('Look whether the hold is final', 'isHoldFinal', { paymentId }))) await pause();
    await callSeller(input, true);
  }
  return awaitCollection(paymentId, (round) =>
    step('Close the hold if collected or expired', 'closeHold', { paymentId, round }),
  );
}

async function buyFromFloat(input: PaymentInput): Promise<PaymentOutcome> {
  const { paymentId } = input;
  const pause = growingPause('Wait until the seller can see the float', SELLER_PAUSES);
  for (;;) {
    const next = await step('Sign the transfer out of the float', 'signFromFloat', { paymentId });
    if (typeof next === 'object') return next;
    if (next === 'signed') break;
    if (next === 'uncovered') return buyWithHold(input);
    await (next === 'stale' ? renewOffer(input) : pause());
  }
  await callSeller(input);
  return awaitCollection(paymentId, () =>
    step('Book the transfer if collected or expired', 'endFloatCall', { paymentId }),
  );
}

async function buyOnBase(input: PaymentInput): Promise<PaymentOutcome> {
  const { paymentId } = input;
  for (;;) {
    const next = await step('Sign the authorization', 'signOnBase', { paymentId });
    if (typeof next === 'object') return next;
    if (next === 'signed') break;
    await (next === 'stale' ? renewOffer(input) : sleep(1000));
  }
  await callSeller(input);
  return awaitCollection(paymentId, () =>
    step('Book the authorization if used or expired', 'endBaseCall', { paymentId }),
  );
}

const RAILS: Record<string, typeof buyWithHold> = { float: buyFromFloat, base: buyOnBase };

export async function paidCall(input: PaymentInput): Promise<PaymentOutcome> {
  const verdict = await passPolicy(input);
  const outcome =
    verdict.status === 'allowed' ? await (RAILS[verdict.via ?? ''] ?? buyWithHold)(input) : verdict;
  await deliver(input.paymentId, { Outcome: outcome.status });
  return outcome;
}
