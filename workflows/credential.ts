import type { PurchaseActivities } from '../activities/purchases.js';
import type { PaymentInput, PaymentOutcome } from '../src/contracts/workflows/payment.js';
import type { News } from './approval.js';
import { listenForNews } from './approval.js';
import { deliver } from './deliver.js';
import { passPolicy } from './payment-policy.js';
import { awaitCollection, SELLER_PAUSES } from './seller.js';
import { steps } from './step.js';
import { growingPause, waitUntil } from './timer.js';

const step = steps<PurchaseActivities>();

/** The API process books what the seller's receipt proves, so a look at once would only compete with the call. */
const FIRST_LOOK_MS = 500;

async function issue({ paymentId, amount }: PaymentInput, news: News): Promise<PaymentOutcome> {
  const pause = growingPause('Wait until the seller can see the funds', SELLER_PAUSES);
  for (;;) {
    news.clear();
    const issuing = await step(`Sign a credential for ${amount} USDC`, 'issueCredential', { paymentId });
    if (issuing === 'signed') break;
    if (issuing === 'wait') await pause();
    else if ('status' in issuing) return issuing;
    else
      await waitUntil(
        Math.max(issuing.callerBy, Date.now() + FIRST_LOOK_MS),
        'Wait for the caller to ask again',
        news.has,
      );
  }
  await waitUntil(
    Date.now() + FIRST_LOOK_MS,
    'Let the caller hand the credential to the seller',
    () => false,
  );
  return awaitCollection(paymentId, (round) =>
    step('Book the payment if collected or expired', 'confirmPurchase', { paymentId, round }),
  );
}

/** A challenge becomes a credential. Whoever holds the connection sends it, and this watches until it is collected or dead. */
export async function credential(input: PaymentInput): Promise<PaymentOutcome> {
  const news = listenForNews();
  const verdict = await passPolicy(input, news);
  const outcome = verdict.status === 'allowed' ? await issue(input, news) : verdict;
  await deliver(input.paymentId, { Outcome: outcome.status });
  return outcome;
}

/** A call has failed after its payment was booked. */
export async function undelivered({ paymentId }: { paymentId: string }): Promise<void> {
  await deliver(paymentId, { Outcome: 'undelivered' });
}
