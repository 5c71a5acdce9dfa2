// The start of a call that a worker sends: the unpaid request, and the payment that it leads to.

import type { PaidCall, Pay } from '../../../contracts/schemas/paid-call.js';
import type { Transaction } from '../../../platform/db/database.js';
import { ApiError } from '../../../platform/errors.js';
import { credentialFor } from '../../../protocols/protocols.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import type { Asker } from '../repeats.js';
import { beginAttempt } from './attempts.js';
import { blockUnasked } from './barring.js';
import { afterRefusal, findEarlier, refuseUnlessJoinable, repeatRefusal } from './earlier.js';
import { bodyOf, responseOf } from './exchange.js';
import { identityOf } from './identity.js';
import { offerFor, orderOf, placeOrder } from './order.js';
import { makePaidRequest } from './paid-request.js';
import { followReceipt, readPurchase } from './purchase.js';
import { readRequest } from './store.js';
import type { Unpaid } from './unpaid.js';
import { askUnpaid } from './unpaid.js';

/** A payment was made or joined, or the URL was free and this is its response. */
export type Started = { paymentId: string; isJoined?: true } | Pick<PaidCall, 'response' | 'signed_in_as'>;

/** The work that makes the outcome of an unpaid request durable. */
type Start = (tx: Transaction) => Promise<Started>;

async function payChallenge(
  services: Services,
  { order, request, challenge, reply }: Extract<Unpaid, { challenge: unknown }>,
  joinsRepeats: boolean,
): Promise<Start> {
  const { tool } = challenge;
  const [offer, identity] = await Promise.all([
    offerFor(services, order, challenge),
    identityOf(order, { ...request, body: bodyOf(request) }),
  ]);
  return async (tx) => {
    const earlier = joinsRepeats && (await findEarlier(tx, identity));
    if (earlier) {
      await refuseUnlessJoinable(services, tx, order, earlier);
      return { paymentId: earlier.id, isJoined: true };
    }
    if (offer instanceof ApiError)
      throw new ApiError(offer.status, offer.code, offer.message, { response: responseOf(reply, request) });
    const sent = tool ? { ...request, paysInBody: true } : request;
    return { paymentId: await placeOrder(services, tx, order, { request: sent, offer, identity, tool }) };
  };
}

/** Makes the unpaid request and judges what comes back. The URL that asks for payment is the payment's endpoint. */
export async function prepareCall(
  services: Services,
  wallet: WalletRow,
  pay: Pay,
  asker: Asker,
): Promise<Start> {
  const asked = await orderOf(services, pay, { ...asker, wallet, endpoint: pay.endpoint });
  const unpaid = await askUnpaid(services, asked, pay, { signsIn: true });
  if ('violation' in unpaid)
    return async (tx) => ({ paymentId: await blockUnasked(services, tx, unpaid.order, unpaid.violation) });
  if ('challenge' in unpaid) return payChallenge(services, unpaid, pay.join_repeats ?? false);
  return async () => ({ response: responseOf(unpaid.free, unpaid.request), signed_in_as: unpaid.signedInAs });
}

/** Sends a failed call again with the credential that it has, if the seller can still collect that. */
export async function resendIfFailed(services: Services, id: string): Promise<void> {
  const purchase = await readPurchase(services, id);
  const { payment, call } = purchase;
  if (!call.transfer || !call.answered_at || call.has_content) return;
  // The seller may have collected since the repeat joined.
  if (payment.status === 'settled') throw repeatRefusal(services, 'already_paid', payment);
  if (payment.state !== 'reserved') return;
  const [request, credential] = await Promise.all([
    readRequest(services, id),
    credentialFor(call.offer, call.transfer),
  ]);
  const attempt = await beginAttempt(services, services.db, id);
  if (!attempt) throw await afterRefusal(services, id);
  const answer = await makePaidRequest(
    services,
    { payment, request, credential, isRepeatable: false },
    async (given) => {
      await attempt.end(given);
      return given;
    },
  ).finally(() => attempt.end());
  if (answer.status === 402) throw await afterRefusal(services, id);
  if (answer.response) await followReceipt(services, purchase, answer.response);
}
