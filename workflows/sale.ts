import type { SaleActivities } from '../activities/sales.js';
import {
  DEFAULT_UPSTREAM_SECONDS,
  type SaleInput,
  type SaleOutcome,
} from '../src/contracts/workflows/sale.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';
import { listenForStop, waitUntil } from './timer.js';

/** An API process that has said nothing this long after the upstream's time has died, and its buyer must not be charged. */
const GRACE_SECONDS = 5;

const step = steps<SaleActivities>();

export async function sale({
  saleId,
  amount,
  hasReply,
  timeoutSeconds = DEFAULT_UPSTREAM_SECONDS,
}: SaleInput): Promise<SaleOutcome> {
  if (hasReply)
    await waitUntil(
      Date.now() + (timeoutSeconds + GRACE_SECONDS) * 1000,
      'Wait until the reply is in hand',
      listenForStop(),
    );
  const outcome = await step(`Collect ${amount} USDC`, 'settleSale', { saleId });
  await deliver(saleId, { Outcome: outcome.status });
  return outcome;
}
