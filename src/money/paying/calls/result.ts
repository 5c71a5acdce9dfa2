import type { PaidCall } from '../../../contracts/schemas/paid-call.js';
import { ApiError, unlessUnavailable } from '../../../platform/errors.js';
import { type PaymentRow, readPayment } from '../../../store/spends.js';
import type { Call } from '../../services.js';
import { refusalError } from '../refusal.js';
import { presentPayment } from '../spends/present.js';
import { hasReceipt } from './exchange.js';
import { isReceiptVoid, noteCaller, readAnswer, readCall } from './store.js';

/** How long a response with a receipt is kept back, so that its payment can usually say `settled`. */
const CLOSING_GRACE_MS = 2000;

/** Waits for the seller's response to a payment, and returns the two together or throws why there is none. */
export async function resultOf(call: Call, paymentId: string): Promise<PaidCall> {
  const { services, signal } = call;
  const read = (): Promise<PaymentRow> => readPayment(services.db, paymentId);
  // The payment is read first: an answer is stored before its payment ends, so none is missed.
  let { row, answer } = await call.outcome(
    paymentId,
    async () => ({ row: await read(), answer: await readAnswer(services, paymentId) }),
    ({ row, answer }) => row.status !== 'pending' || typeof answer === 'object',
  );
  const response = typeof answer === 'object' ? answer.response : null;
  if (typeof answer === 'object' && row.status === 'pending') {
    const timeoutMs = response && hasReceipt(response) ? CLOSING_GRACE_MS : 0;
    const look = async (): Promise<{ row: PaymentRow; isVoid: boolean }> => {
      const [row, isVoid] = await Promise.all([read(), isReceiptVoid(services.db, paymentId)]);
      return { row, isVoid };
    };
    const wait = { read: look, timeoutMs, signal };
    ({ row } = await services.changes
      .waitFor(paymentId, { ...wait, until: ({ row, isVoid }) => row.status !== 'pending' || isVoid })
      .catch(() => ({ row })));
  }

  const payment = presentPayment(services, row);
  if (!row.call?.source) {
    const isGood = response && response.status < 400 && !response.truncated && !signal.aborted;
    // A tool's error has the status 200.
    const hasContent = isGood && (!row.call?.tool || (await readCall(services, paymentId)).has_content);
    await noteCaller(services.db, paymentId, hasContent ? 'received' : 'gone').catch(unlessUnavailable);
  }
  if (response) return { payment, response };
  if (row.status === 'blocked' || row.status === 'failed') throw refusalError(payment, { payment });
  if (row.call?.source && typeof answer !== 'object' && (row.status === 'settled' || answer === 'absent'))
    throw new ApiError(410, 'response_expired', 'The response went to its caller, and no copy is stored.', {
      payment,
    });
  if (typeof answer === 'object' || (row.status === 'settled' && answer === 'pending')) {
    const cause = typeof answer === 'object' ? answer.silence : "The seller's response was lost";
    const money = row.status === 'settled' ? 'has collected' : 'may still collect';
    throw new ApiError(502, 'no_response', `${cause}. The seller ${money} the payment.`, { payment });
  }
  if (row.status === 'settled') {
    const message = `The response is older than ${services.options.retentionDays} days and was removed.`;
    throw new ApiError(410, 'response_expired', message, { payment });
  }
  call.response.status(202);
  return { payment, response: null };
}
