import type { SellerResponse } from '../../contracts/schemas/paid-call.js';
import type { CallInput, SellerAnswer } from '../../contracts/workflows/paid-call.js';
import { sql } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { credentialFor, receiptFor } from '../../protocols/protocols.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import type { Services } from '../services.js';
import { bookIfOnBase } from './base-call.js';
import { bookIfInFloat } from './float-collect.js';
import { makePaidRequest } from './paid-request.js';
import { type Answer, type CallRow, readCall, readRequest, saveAnswer } from './store.js';

async function send(services: Services, payment: PaymentRow, { offer, transfer }: CallRow): Promise<Answer> {
  if (!transfer) throw new OutOfStep(`${payment.id} has no signed transfer`);
  const [credential, request] = await Promise.all([
    credentialFor(offer, transfer),
    readRequest(services, payment.id),
  ]);
  return makePaidRequest(services, {
    payment,
    request,
    credential,
    isRepeatable: offer.isRepeatable ?? false,
  });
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
 * Makes the paid request and stores whatever comes of it, a second 402 included. A worker that is told to stop
 * finishes this first. If one dies, another sends the same transfer.
 */
export async function callSeller(
  services: Services,
  { paymentId, isSecond }: CallInput,
): Promise<SellerAnswer> {
  const [call, payment] = await Promise.all([
    readCall(services, paymentId),
    readPayment(services.db, paymentId),
  ]);
  if (!call.answered_at && payment.state === 'reserved') {
    const [answer, wasVisible] = await Promise.all([
      send(services, payment, call),
      isSecond ||
        call.opened_slot === null ||
        services.chain.isFinal(Number(call.opened_slot)).catch(() => false),
    ]);
    // Some facilitators look for the hold in the finalized state.
    if (answer.response?.status === 402 && !wasVisible) return { statusCode: 402, isEarly: true };
    await services.db.transaction((tx) => saveAnswer(services, tx, paymentId, answer));
    if (answer.response) await followReceipt(services, payment, call, answer.response);
  }
  return { statusCode: (await readPayment(services.db, paymentId)).call?.status_code ?? null };
}
