import { rulesOf } from '../../../store/policies.js';
// The start of a call that a worker sends: the unpaid request, and the payment that it leads to.

import { Readable } from 'node:stream';
import type { Pay, SellerResponse } from '../../../contracts/schemas/paid-call.js';
import { MAX_REDIRECTS } from '../../../contracts/schemas/paid-call.js';
import type { Transaction } from '../../../platform/db/database.js';
import { ApiError, invalid } from '../../../platform/errors.js';
import type { Reply } from '../../../platform/outbound/client.js';
import { credentialFor } from '../../../protocols/protocols.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import type { Asker } from '../repeats.js';
import { beginAttempt } from './attempts.js';
import { barringViolation, blockUnasked } from './barring.js';
import { afterRefusal, findEarlier, refuseUnlessJoinable } from './earlier.js';
import type { SellerRequest } from './exchange.js';
import { askSeller, endOf, responseOf, sellerRequestOf } from './exchange.js';
import { identityOf } from './identity.js';
import type { Order } from './order.js';
import { offerFor, orderOf, placeOrder, unreachable } from './order.js';
import { makePaidRequest } from './paid-request.js';
import { followReceipt, readPurchase } from './purchase.js';
import { redirectOf } from './redirect.js';
import type { Answer } from './store.js';
import { readRequest } from './store.js';

/** A payment was made or joined, or the URL was free and this is its response. */
export type Started = { paymentId: string; isJoined?: true } | { response: SellerResponse };

/** The work that makes the outcome of an unpaid request durable. */
type Start = (tx: Transaction) => Promise<Started>;

async function payChallenge(
  services: Services,
  order: Order,
  { request, reply, joinsRepeats }: { request: SellerRequest; reply: Reply; joinsRepeats: boolean },
): Promise<Start> {
  const bytes = Buffer.from(request.body ?? '', 'base64');
  const [offer, identity] = await Promise.all([
    offerFor(services, order, { url: request.url, reply }),
    identityOf(order, { ...request, body: { size: bytes.length, read: () => Readable.from([bytes]) } }),
  ]);
  return async (tx) => {
    const earlier = joinsRepeats && (await findEarlier(tx, identity));
    if (earlier) {
      await refuseUnlessJoinable(services, tx, order, earlier);
      return { paymentId: earlier.id, isJoined: true };
    }
    if (offer instanceof ApiError)
      throw new ApiError(offer.status, offer.code, offer.message, { response: responseOf(reply, request) });
    return { paymentId: await placeOrder(services, tx, order, { request, offer, identity }) };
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
  const problem = services.outbound.urlProblem(pay.endpoint);
  if (problem) throw invalid('endpoint', problem);

  let request = sellerRequestOf(pay);
  const endsAt = endOf(request, false);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects += 1) {
    const order = { ...asked, terms: { ...asked.terms, endpoint: request.url } };
    const violation = await barringViolation(services, order.terms, await rulesOf(services.db, wallet));
    if (violation) return async (tx) => ({ paymentId: await blockUnasked(services, tx, order, violation) });
    const reply = await askSeller(services.outbound, request, { endsAt }).catch((error) => {
      throw unreachable(error, 'endpoint', redirects > 0 ? 'redirects to a URL that is not allowed: ' : '');
    });
    if (reply.status === 402)
      return payChallenge(services, order, { request, reply, joinsRepeats: pay.join_repeats ?? false });
    const next = redirectOf(request, reply);
    if (!next) return async () => ({ response: responseOf(reply, request) });
    request = next;
  }
  throw new ApiError(
    502,
    'too_many_redirects',
    `The URL redirects more than ${MAX_REDIRECTS} times. Nothing was paid.`,
  );
}

/** Sends a failed call again with the credential that it has, if the seller can still collect that. */
export async function resendIfFailed(services: Services, id: string): Promise<void> {
  const purchase = await readPurchase(services, id);
  const { payment, call } = purchase;
  if (payment.state !== 'reserved' || !call.transfer || !call.answered_at || call.has_content) return;
  const [request, credential] = await Promise.all([
    readRequest(services, id),
    credentialFor(call.offer, call.transfer),
  ]);
  const attempt = await beginAttempt(services, services.db, id);
  if (!attempt) throw await afterRefusal(services, id);
  let answer: Answer | undefined;
  try {
    answer = await makePaidRequest(services, { payment, request, credential, isRepeatable: false });
  } finally {
    await attempt.end(answer);
  }
  if (answer.response?.status === 402) throw await afterRefusal(services, id);
  if (answer.response) await followReceipt(services, purchase, answer.response);
}
