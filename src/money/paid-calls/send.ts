import type { SellerResponse } from '../../contracts/schemas/paid-call.js';
import type { SellerAnswer } from '../../contracts/workflows/paid-call.js';
import { sql } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { OutboundError } from '../../platform/outbound/client.js';
import { credentialFor, receiptFor } from '../../protocols/protocols.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import type { Services } from '../services.js';
import { bookIfOnBase } from './base-call.js';
import { askSeller, responseOf } from './exchange.js';
import { bookIfInFloat } from './float-collect.js';
import { type Answer, type CallRow, readCall, readRequest, saveAnswer } from './store.js';

async function send(services: Services, id: string, call: CallRow, signal: AbortSignal): Promise<Answer> {
  const { offer, transfer } = call;
  if (!transfer) throw new OutOfStep(`${id} has no signed transfer`);
  const credential = await credentialFor(offer, transfer);
  const request = await readRequest(services, id);
  try {
    const reply = await askSeller(services.outbound, request, { credential, signal });
    return { response: responseOf(reply), silence: null };
  } catch (error) {
    if (!(error instanceof OutboundError) || error.code === 'aborted') throw error;
    return { response: null, silence: error.message };
  }
}

/** A receipt says where to look, and proves nothing. A hold needs none: its own account tells. */
async function followReceipt(
  services: Services,
  { id, via }: PaymentRow,
  call: CallRow,
  { headers }: SellerResponse,
): Promise<void> {
  if (via !== 'float' && via !== 'base') return;
  const named = receiptFor(call.offer, headers);
  const isBooked =
    named &&
    (await (via === 'base' ? bookIfOnBase(services, id, named) : bookIfInFloat(services, id, call, named)));
  if (isBooked) return;
  await services.db.transaction(async (tx) => {
    tx.write(sql`update paid_calls set is_receipt_void = true where id = ${id}`);
    services.changes.publish(tx, id);
  });
}

/**
 * Makes the paid request and stores whatever comes of it, a second 402 included. It is made again only if a
 * worker stopped before storing the answer, and then with the same transfer.
 */
export async function callSeller(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<SellerAnswer> {
  const [call, payment] = await Promise.all([
    readCall(services, paymentId),
    readPayment(services.db, paymentId),
  ]);
  if (!call.answered_at && payment.state === 'reserved') {
    const answer = await send(services, paymentId, call, signal);
    await services.db.transaction((tx) => saveAnswer(services, tx, paymentId, answer));
    if (answer.response) await followReceipt(services, payment, call, answer.response);
  }
  return { statusCode: (await readPayment(services.db, paymentId)).call?.status_code ?? null };
}
