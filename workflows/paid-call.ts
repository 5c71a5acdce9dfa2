import { proxyActivities } from '@temporalio/workflow';
import type { PaidCallActivities } from '../activities/paid-calls.js';
import { MAX_TIMEOUT_SECONDS, type SellerAnswer } from '../src/contracts/workflows/paid-call.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import { SLOW_TASK_QUEUE } from '../src/contracts/workflows/temporal.js';
import { deliver } from './deliver.js';
import { passPolicy } from './payment-policy.js';
import { steps } from './step.js';
import { growingPause } from './timer.js';

const step = steps<PaidCallActivities>();

const PAUSES = { share: 0.15, maxMs: 3_600_000 };

/** A seller may hang, so it is called from slots that no payment needs. */
function seller(summary: string): Pick<PaidCallActivities, 'renewOffer' | 'callSeller'> {
  return proxyActivities<PaidCallActivities>({
    taskQueue: SLOW_TASK_QUEUE,
    startToCloseTimeout: 2 * MAX_TIMEOUT_SECONDS * 1000,
    heartbeatTimeout: '10 seconds',
    retry: { initialInterval: '500 milliseconds', maximumInterval: '10 seconds' },
    summary,
  });
}

/** Repeats `look` until it answers how the payment has ended. */
async function awaitCollection(
  paymentId: string,
  look: (round: number) => Promise<PaymentOutcome | undefined>,
): Promise<PaymentOutcome> {
  const pause = growingPause("Wait for the seller's transfer or its expiry", PAUSES);
  for (let round = 1; ; round += 1) {
    const outcome = await look(round);
    if (outcome) return outcome;
    if (round === 1) await deliver(paymentId, { Outcome: 'pending' });
    await pause();
  }
}

function renewOffer({ paymentId, domain }: PaymentInput): Promise<PaymentOutcome | undefined> {
  return seller(`Ask ${domain} for its price again`).renewOffer({ paymentId });
}

function callSeller({ paymentId, domain }: PaymentInput, isSecond?: boolean): Promise<SellerAnswer> {
  return seller(`Call ${domain} with the payment`).callSeller({ paymentId, isSecond });
}

async function buyWithHold(input: PaymentInput): Promise<PaymentOutcome> {
  const { paymentId } = input;
  if (await step('Check that the offer is fresh', 'isOfferStale', { paymentId })) {
    const changed = await renewOffer(input);
    if (changed) return changed;
  }
  const refused = await step('Open a hold on Solana', 'openHold', { paymentId });
  if (refused) return refused;

  const pause = growingPause('Wait until the seller can see the hold', PAUSES);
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
  const pause = growingPause('Wait until the seller can see the float', PAUSES);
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
    await renewOffer(input);
  }
  await callSeller(input);
  return awaitCollection(paymentId, () =>
    step('Book the authorization if used or expired', 'endBaseCall', { paymentId }),
  );
}

const WAYS = { hold: buyWithHold, float: buyFromFloat, base: buyOnBase };

export async function paidCall(input: PaymentInput): Promise<PaymentOutcome> {
  const verdict = await passPolicy(input);
  const outcome = verdict.status === 'allowed' ? await WAYS[verdict.via ?? 'hold'](input) : verdict;
  await deliver(input.paymentId, { Outcome: outcome.status });
  return outcome;
}
