import { setTimeout as sleep } from 'node:timers/promises';
import type { Request, Response } from 'express';
import { formatAmount } from '../../contracts/amount.js';
import { networkName, networkOf } from '../../contracts/schemas/network.js';
import { alreadyUsed, type BuyerTransfer, type Preflight, Refusal } from '../../networks/checkout.js';
import { NETWORKS } from '../../networks/registry.js';
import { cached } from '../../platform/cached.js';
import { sql } from '../../platform/db/database.js';
import { ApiError, conflict, Unavailable } from '../../platform/errors.js';
import { isBehindProxy } from '../../platform/http/origin.js';
import { sha256 } from '../../platform/sha256.js';
import { loadSellers } from '../../protocols/protocols.js';
import type { Credential } from '../../protocols/selling.js';
import { presentSale, type SaleRow } from '../../store/sales.js';
import type { Services } from '../services.js';
import { InsufficientFunds } from './buyer-risk.js';
import { askForPayment } from './challenge.js';
import { challengeSecret } from './challenge-secret.js';
import { awaitEarlier, awaitSettlement, produceGoods, stillSettling } from './fulfil.js';
import { clientLimit, clientOf } from './limits.js';
import type { Order } from './order.js';
import { identifierHashOf, marksOf } from './repeats.js';
import { handOver, type Purchase } from './replies.js';
import { type CheckedPayment, claimSale } from './transitions.js';

/** With the cap on each transaction's fee, this bounds the SOL that one client can make the fee payer spend. */
const SPONSORED_PER_MINUTE = 600;
/** A payment that has landed and is not booked yet counts twice against its buyer, so a claim waits for the booking. */
const BOOKING_WAITS_MS = [200, 400, 800, 1600, 3000, 3000, 3000];

/**
 * Takes payment for an order. Returns the purchase, with its receipt set on `response`, once the transfer is
 * confirmed. Returns nothing if it has sent a 402 itself or the buyer has gone.
 */
export type TakePayment = (
  request: Request,
  response: Response,
  order: Order,
) => Promise<Purchase | undefined>;

/** After an outage nobody can say whether the sale was stored, so the buyer must not sign a second payment. */
function warnOfOutage(error: unknown): never {
  throw error instanceof Unavailable ? stillSettling() : error;
}

type Inspected = Omit<CheckedPayment, keyof Preflight | 'lamports' | 'funds' | 'clientHash'>;

function inspect({ offer }: Order, credential: Credential, sent: BuyerTransfer): Omit<Inspected, 'marks'> {
  const { protocol, network, identifier } = credential;
  const terms = credential.termsFor(offer);
  const payTo = offer.payTo[network] ?? '';
  const buyer = sent.inspect({ ...offer, ...terms, payTo });
  const identifierHash = identifier ? identifierHashOf(offer, buyer.payer, identifier) : undefined;
  return { sent, protocol, ...buyer, payTo, isSponsored: terms.isSponsored, identifierHash };
}

export function createCheckout(services: Services): TakePayment {
  const { networks, db } = services;
  const loadedProtocols = cached(Number.POSITIVE_INFINITY, async () =>
    loadSellers(networks.market, await challengeSecret(services)),
  );
  const limitSponsored = clientLimit(SPONSORED_PER_MINUTE, 'payments', 60);

  async function checkAndClaim(request: Request, order: Order, payment: Inspected): Promise<SaleRow> {
    const { sent, isSponsored, payTo } = payment;
    const { checkout, readPayee } = networks.sellingOn(networkOf(payTo));
    const [lifetime, funds, { problem }, lamports] = await Promise.all([
      sent.preflight(isSponsored, order.offer.workSeconds),
      checkout.fundsOf(payment),
      readPayee(payTo, true),
      checkout.expectedLamports(),
    ]);
    if (problem)
      throw new ApiError(503, 'invalid_payee', `The seller's address ${problem}. Nothing was charged.`);
    const clientHash = sha256(`${clientOf(request)} ${payTo}`);
    return claimSale(services, order, { ...payment, ...lifetime, funds, lamports, clientHash });
  }

  async function claim(request: Request, order: Order, payment: Inspected): Promise<SaleRow> {
    await order.check?.();
    if (payment.isSponsored) await limitSponsored(request);
    for (const waitMs of BOOKING_WAITS_MS) {
      try {
        return await checkAndClaim(request, order, payment);
      } catch (error) {
        if (!(error instanceof InsufficientFunds && error.isInDoubt)) throw error;
      }
      await sleep(waitMs);
    }
    return checkAndClaim(request, order, payment);
  }

  async function saleOfCopy({
    sent,
    marks,
  }: Pick<Inspected, 'sent' | 'marks'>): Promise<SaleRow | undefined> {
    const sale = await db.first<SaleRow>(sql`select * from sales where message_hash = ${sent.messageHash}`);
    if (sale && !sale.request_hash.equals(marks.requestHash)) throw alreadyUsed();
    return sale;
  }

  /** A new payment under an earlier identifier is never collected. Being good and unused, it proves its payer. */
  async function saleOfIdentifier({
    identifierHash,
    sent,
    marks,
    isSponsored,
  }: Inspected): Promise<SaleRow | undefined> {
    const sale =
      identifierHash &&
      (await db.first<SaleRow>(
        sql`select * from sales where identifier_hash = ${identifierHash} and status <> 'failed'`,
      ));
    if (!sale) return undefined;
    if (sale.message_hash.equals(sent.messageHash)) return saleOfCopy({ sent, marks });
    await sent.preflight(isSponsored);
    if (sale.fingerprint?.equals(marks.fingerprint)) return sale;
    throw conflict(
      'identifier_conflict',
      'This payment-identifier was used for another request. Nothing was charged.',
    );
  }

  /** Returns the settled sale that the credential has paid for. */
  async function pay(request: Request, order: Order, credential: Credential): Promise<SaleRow> {
    const network = networks.find(credential.network);
    if (!network?.checkout)
      throw new Refusal('wrong_offer', `Nothing is sold on ${NETWORKS[credential.network].title} here.`);
    const sent = network.checkout.read(credential.transaction);
    const marks = marksOf(request, order.body, credential);
    const copied = await saleOfCopy({ sent, marks });
    if (copied) return awaitEarlier(services, copied);

    const payment = { ...inspect(order, credential, sent), marks };
    const named = await saleOfIdentifier(payment);
    if (named) return awaitEarlier(services, named);
    let sale: SaleRow;
    try {
      sale = await claim(request, order, payment);
    } catch (error) {
      // A copy of this request may have claimed it meanwhile, and a 402 now would make the buyer pay twice.
      const winner =
        error instanceof Refusal && ((await saleOfCopy(payment)) ?? (await saleOfIdentifier(payment)));
      if (winner) return awaitEarlier(services, winner);
      throw error;
    }
    await produceGoods(services, order, sale);
    await awaitSettlement(services, sale);
    return sale;
  }

  async function buy(
    response: Response,
    order: Order,
    credential: Credential,
  ): Promise<Purchase | undefined> {
    const sale = await pay(response.req, order, credential);
    await order.awaitReply?.(sale);
    // What is not taken waits for the buyer to ask again.
    if (response.req.socket.destroyed || response.headersSent) return undefined;
    return handOver(services, sale, response);
  }

  return async (request, response, order) => {
    const protocols = await loadedProtocols();
    try {
      // A HEAD gets nothing that is worth a price.
      for (const protocol of request.method === 'HEAD' ? [] : protocols) {
        const credential = protocol.credentialIn((name) => request.get(name));
        if (!credential) continue;
        const purchase = await buy(response, order, credential).catch(warnOfOutage);
        if (purchase) response.set(credential.receiptHeaders(presentSale(purchase.sale)));
        return purchase;
      }
      await order.check?.();
      // What is sold only where it cannot be paid now is unavailable.
      const names = networkName.options.filter((name) => order.offer.payTo[name]);
      networks.get(names.find(networks.find) ?? names[0] ?? networks.default.name);
      throw new Refusal('payment_required', `This costs ${formatAmount(order.offer.price)} USDC.`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      askForPayment(response, protocols, order.offer, error, isBehindProxy(services, request));
      return undefined;
    }
  };
}
