import { setTimeout as sleep } from 'node:timers/promises';
import type { Failure } from '../../contracts/schemas/fields.js';
import { STOP_TIMER_SIGNAL } from '../../contracts/workflows/wallet.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { alreadyUsed, Refusal } from '../../networks/checkout.js';
import { ApiError, describeError } from '../../platform/errors.js';
import { readSale, type SaleRow } from '../../store/sales.js';
import type { Services } from '../services.js';
import type { Order } from './order.js';
import { keepReply } from './replies.js';
import { failSale, ONLY_IF } from './transitions.js';

const SETTLEMENT_WAIT_MS = 45_000;
/** A sent transaction is public, so the request that brought it gets a head start on any copy. */
const HEAD_START_MS = 3000;
const NOT_SETTLED: Failure = { code: 'not_settled', message: 'Purser could not settle the payment in time.' };

/** The signal only saves time: without it the workflow finds the same in Postgres when its timer ends. */
async function wakeWorkflow({ workflows, log }: Services, saleId: string): Promise<void> {
  const wake = (): Promise<boolean> => workflows.signal(workflowIds.sale(saleId), STOP_TIMER_SIGNAL);
  try {
    if (await wake()) return;
    await workflows.settle();
    await wake();
  } catch (err) {
    log.warn({ err, sale_id: saleId }, "could not stop a sale's timer");
  }
}

/** Fetches and stores the order's reply, if it has one, and lets the workflow go on. */
export async function produceGoods(services: Services, order: Order, sale: SaleRow): Promise<void> {
  if (!order.produce) return;
  try {
    await keepReply(services, sale.id, await order.produce(sale));
  } catch (error) {
    const failure =
      error instanceof ApiError
        ? { code: error.code, message: describeError(error.cause ?? error) }
        : NOT_SETTLED;
    await failSale(services, sale.id, failure, ONLY_IF.notReady);
    throw error;
  } finally {
    void wakeWorkflow(services, sale.id);
  }
}

export function stillSettling(saleId?: string): ApiError {
  const message =
    'The payment is still being settled. Do not pay again: repeat this request, with the same credential.';
  return new ApiError(504, 'settlement_pending', message, { sale_id: saleId }, { 'Retry-After': '5' });
}

function outcomeOf({ db, changes }: Services, sale: SaleRow): Promise<SaleRow> {
  return changes.waitFor(sale.id, {
    read: () => readSale(db, sale.id),
    until: ({ status }) => status !== 'pending',
    timeoutMs: SETTLEMENT_WAIT_MS,
    initial: sale,
  });
}

/** Returns once the transfer is confirmed, and otherwise throws what the buyer is to be told. */
export async function awaitSettlement(services: Services, claimed: SaleRow): Promise<void> {
  const { id } = claimed;
  let sale = await outcomeOf(services, claimed);
  if (sale.status === 'pending') {
    // A buyer who is sent away must not be charged later, as long as that can still be promised.
    await failSale(services, id, NOT_SETTLED, ONLY_IF.notSent);
    sale = await readSale(services.db, id);
  }
  if (sale.status === 'pending') throw stillSettling(id);
  if (!sale.failure) return;
  const { code } = sale.failure;
  const message = `${sale.failure.message} Nothing was charged.`;
  if (code !== NOT_SETTLED.code) throw new Refusal(code, message);
  throw new ApiError(503, code, message, { sale_id: id }, { 'Retry-After': '5' });
}

/**
 * For a request that repeats an earlier one, whose answer may have been cut off. It is refused only once the
 * sale has ended, since a 402 makes a client pay again.
 */
export async function awaitEarlier(services: Services, earlier: SaleRow): Promise<SaleRow> {
  const sale = await outcomeOf(services, earlier);
  if (sale.status === 'pending') throw stillSettling(sale.id);
  // It has waited for the very request that failed, as one that was redirected does.
  if (earlier.status === 'pending' && sale.failure?.code.startsWith('upstream_'))
    throw new ApiError(
      502,
      'upstream_failed',
      'The upstream gave no reply that could be sold. Nothing was charged.',
      { sale_id: sale.id },
    );
  if (sale.status === 'failed' || (sale.is_served && !sale.is_repeatable)) throw alreadyUsed();
  if (!sale.is_repeatable) await sleep(HEAD_START_MS);
  return sale;
}
