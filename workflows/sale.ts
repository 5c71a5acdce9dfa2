import type { SaleActivities } from '../activities/sales.js';
import { type SaleInput, type SaleOutcome, UPSTREAM_TIMEOUT_MS } from '../src/contracts/workflows/sale.js';
import { deliver } from './deliver.js';
import { steps } from './step.js';
import { listenForStop, waitUntil } from './timer.js';

/** An API process that has said nothing by then has died, and its buyer must not be charged. */
const PATIENCE_MS = UPSTREAM_TIMEOUT_MS + 5000;

const step = steps<SaleActivities>();

export async function sale({ saleId, amount, hasReply }: SaleInput): Promise<SaleOutcome> {
  if (hasReply) await waitUntil(Date.now() + PATIENCE_MS, 'Wait until the reply is in hand', listenForStop());
  const outcome = await step(`Collect ${amount} USDC`, 'settleSale', { saleId });
  await deliver(saleId, { Outcome: outcome.status });
  return outcome;
}
