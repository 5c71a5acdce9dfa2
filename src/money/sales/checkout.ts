import { createHash } from 'node:crypto';
import type { Request, Response } from 'express';
import { formatAmount } from '../../contracts/amount.js';
import { alreadyUsed, Refusal } from '../../networks/refusal.js';
import { cached } from '../../platform/cached.js';
import { sql } from '../../platform/db/database.js';
import { ApiError, Unavailable } from '../../platform/errors.js';
import { loadSellers } from '../../protocols/protocols.js';
import type { Credential, Offer, Seller } from '../../protocols/selling.js';
import type { Services } from '../services.js';
import { baseOf } from '../wallets/base-accounts.js';
import { challengeSecret } from './challenge-secret.js';
import { awaitSettlement, awaitUnserved, produceGoods, stillSettling } from './fulfil.js';
import { clientLimit } from './limits.js';
import type { Order } from './order.js';
import { type Purchase, takePurchase } from './replies.js';
import { presentSale, type SaleRow } from './store.js';
import { tillOf } from './tills/tills.js';
import { type CheckedPayment, claimSale } from './transitions.js';

/** With the cap on each transaction's fee, this bounds the SOL that one client can make the fee payer spend. */
const SPONSORED_PER_MINUTE = 600;
export const CREDENTIAL_HEADERS = ['payment-signature', 'x-payment', 'authorization'];

/**
 * Takes payment for an order. Answers the purchase, with its receipt set on `response`, once the transfer is
 * confirmed. Answers nothing if it has sent a 402 itself or the buyer has gone.
 */
export type Checkout = (request: Request, response: Response, order: Order) => Promise<Purchase | undefined>;

/** Only a request with the same hash can collect a reply. A buyer's own `Authorization` makes it unguessable. */
function requestHashOf(request: Request, body: Buffer): Buffer {
  const head = [request.method, request.originalUrl, ...CREDENTIAL_HEADERS.map((name) => request.get(name))];
  return createHash('sha256').update(JSON.stringify(head)).update(body).digest();
}

function askForPayment(response: Response, protocols: Seller[], offer: Offer, refusal: Refusal): void {
  const body = { code: refusal.code };
  for (const protocol of protocols) {
    const challenge = protocol.challenge(offer, refusal.message);
    response.set(challenge.headers);
    Object.assign(body, challenge.body);
  }
  response.status(402).json(body);
}

/** After an outage nobody can say whether the sale was stored, so the buyer must not sign a second payment. */
function warnOfOutage(error: unknown): never {
  throw error instanceof Unavailable ? stillSettling() : error;
}

export function createCheckout(services: Services): Checkout {
  const { network, db } = services;
  const loadedProtocols = cached(Number.POSITIVE_INFINITY, async () =>
    loadSellers(network.market, await challengeSecret(services)),
  );
  const limitSponsored = clientLimit(SPONSORED_PER_MINUTE, 'payments', 60);

  async function claim(
    request: Request,
    order: Order,
    credential: Credential,
    copy: Pick<CheckedPayment, 'sent' | 'requestHash'>,
  ): Promise<SaleRow> {
    await order.check?.();
    const terms = credential.termsFor(order.offer);
    const till = tillOf(services, credential.network);
    const payTo = order.offer.payTo[credential.network] ?? '';
    const payer = copy.sent.inspect({ ...order.offer, ...terms, payTo });
    const { isSponsored } = terms;
    if (isSponsored) await limitSponsored(request);
    const [lifetime, { problem }, lamports] = await Promise.all([
      copy.sent.preflight(isSponsored),
      till.readPayee(payTo, true),
      till.expectedLamports(),
    ]);
    if (problem)
      throw new ApiError(503, 'invalid_payee', `The seller's address ${problem}. Nothing was charged.`);
    return claimSale(services, order, {
      ...lifetime,
      ...copy,
      protocol: credential.protocol,
      payer,
      payTo,
      isSponsored,
      lamports,
    });
  }

  /** Answers the id of the settled sale that the credential has paid for. */
  async function pay(request: Request, order: Order, credential: Credential): Promise<string> {
    if (credential.network === 'base' && !services.base)
      throw new Refusal('wrong_offer', 'Nothing is sold on Base here.');
    const sent = tillOf(services, credential.network).read(credential.transaction);
    const requestHash = requestHashOf(request, order.body);
    const findEarlier = (): Promise<SaleRow | undefined> =>
      db.first(sql`select * from sales where message_hash = ${sent.messageHash}`);

    async function rejoin(earlier: SaleRow): Promise<string> {
      if (!earlier.request_hash.equals(requestHash)) throw alreadyUsed();
      await awaitUnserved(services, earlier);
      return earlier.id;
    }

    const earlier = await findEarlier();
    if (earlier) return rejoin(earlier);
    let sale: SaleRow;
    try {
      sale = await claim(request, order, credential, { sent, requestHash });
    } catch (error) {
      // A copy of this request may have claimed it meanwhile, and a 402 now would make the buyer pay twice.
      const winner = error instanceof Refusal && (await findEarlier());
      if (winner) return rejoin(winner);
      throw error;
    }
    await produceGoods(services, order, sale);
    await awaitSettlement(services, sale);
    return sale.id;
  }

  async function buy(request: Request, order: Order, credential: Credential): Promise<Purchase | undefined> {
    const saleId = await pay(request, order, credential);
    // What is not taken waits for the buyer to ask again.
    if (request.socket.destroyed) return undefined;
    const purchase = await takePurchase(services, saleId);
    if (!purchase) throw alreadyUsed();
    return purchase;
  }

  return async (request, response, order) => {
    const protocols = await loadedProtocols();
    try {
      for (const protocol of protocols) {
        const credential = protocol.credentialIn((name) => request.get(name));
        if (!credential) continue;
        const purchase = await buy(request, order, credential).catch(warnOfOutage);
        if (purchase) response.set(credential.receiptHeaders(presentSale(purchase.sale)));
        return purchase;
      }
      await order.check?.();
      if (!order.offer.payTo.solana) baseOf(services);
      throw new Refusal('payment_required', `This costs ${formatAmount(order.offer.price)} USDC.`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      askForPayment(response, protocols, order.offer, error);
      return undefined;
    }
  };
}
