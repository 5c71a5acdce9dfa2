import type { SellerAnswer } from '../../contracts/workflows/paid-call.js';
import { OutOfStep } from '../../platform/errors.js';
import { OutboundError } from '../../platform/outbound/client.js';
import { credentialFor } from '../../protocols/protocols.js';
import { readPayment } from '../payments/store.js';
import type { Services } from '../services.js';
import { askSeller, responseOf } from './exchange.js';
import { followReceipt } from './float-collect.js';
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
    if (payment.via === 'float' && answer.response)
      await followReceipt(services, payment, call, answer.response);
  }
  return { statusCode: (await readPayment(services.db, paymentId)).call?.status_code ?? null };
}
