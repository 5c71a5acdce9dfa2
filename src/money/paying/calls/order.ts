// What a caller wants bought, whichever way it asked.

import type { CallOptions, Pay } from '../../../contracts/schemas/paid-call.js';
import type { CallResult } from '../../../contracts/schemas/payment.js';
import { NETWORKS } from '../../../networks/registry.js';
import type { Transaction } from '../../../platform/db/database.js';
import { ApiError, conflict, invalid } from '../../../platform/errors.js';
import { OutboundError } from '../../../platform/outbound/errors.js';
import type { Offer } from '../../../protocols/buying.js';
import { ceilingOf } from '../../../protocols/buying.js';
import type { ToolCall } from '../../../protocols/mcp.js';
import { readOffers } from '../../../protocols/protocols.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import type { PaymentRequest } from '../payments/create.js';
import { checkLinks, createPayment } from '../payments/create.js';
import type { Asker } from '../repeats.js';
import type { Challenge, Wish } from './choose-offer.js';
import { chooseOffer, priceObjection } from './choose-offer.js';
import { insertCall } from './store.js';

export interface Order {
  /** Of the payment that it may lead to. */
  terms: Omit<PaymentRequest, 'to' | 'amount'>;
  options: CallOptions & Partial<Pick<Pay, 'timeout_seconds'>>;
  /** What a refusal calls `options.max_amount`. */
  maximumName: string;
}

/** Checks what can be checked before the seller is asked. */
export async function orderOf(
  { db, networks }: Services,
  options: Order['options'],
  { source, ...asked }: Asker & Pick<CallResult, 'source'> & { wallet: WalletRow; endpoint: string },
): Promise<Order> {
  const { parent_id: parentId, session_id: sessionId, memo, metadata, network } = options;
  refuseIfOutOfSync(asked.wallet);
  if (network) networks.require(network, 'network');
  await checkLinks(db, asked.wallet, { parentId, sessionId });
  const call = { outcome: 'pending', status_code: null, source } as const;
  return {
    terms: { ...asked, parentId, sessionId, memo, metadata, call },
    options,
    maximumName: 'the max_amount',
  };
}

export function priceRefusal({ options, maximumName }: Order, amount: bigint): string | undefined {
  return priceObjection(amount, options.max_amount, maximumName);
}

export function wishOf(order: Order): Wish {
  const { network, protocol, timeout_seconds: seconds } = order.options;
  return {
    wallet: order.terms.wallet,
    network,
    protocol,
    seconds,
    objection: (offer) => priceRefusal(order, BigInt(offer.amount)),
  };
}

/**
 * A network takes only one of a keyed call and its repeat. But a call that a restore has forgotten may have been paid on
 * another network than its repeat picks, so none of the others that the seller takes may hide one.
 */
async function doubtElsewhere(
  { networks }: Services,
  order: Order,
  { reply }: Challenge,
  chosen: Offer,
): Promise<ApiError | undefined> {
  const { wallet, network, seconds } = wishOf(order);
  if (!order.terms.tag || network || networks.all.length === 1) return undefined;
  for (const reading of await readOffers(reply, networks.market, seconds ?? 0)) {
    if ('problem' in reading || reading.offer.network === chosen.network) continue;
    const other = reading.offer.network;
    if (await networks.get(other).mayHideForgotten(wallet, reading.offer))
      return conflict(
        'in_doubt',
        `This may repeat a call that the restored database has forgotten, and that its seller can still collect on ${NETWORKS[other].title}. Nothing moved. Repeat it in some minutes.`,
      );
  }
  return undefined;
}

/** The offer to pay, or the error that says why there is none. */
export async function offerFor(
  services: Services,
  order: Order,
  challenge: Challenge,
): Promise<Offer | ApiError> {
  const choice = await chooseOffer(services, challenge, wishOf(order));
  if ('offer' in choice)
    return (await doubtElsewhere(services, order, challenge, choice.offer)) ?? choice.offer;
  return new ApiError(422, choice.isObjected ? 'max_amount_exceeded' : 'unpayable_offer', choice.refusal);
}

/** Stores the payment for an offer, and has its workflow start. Returns its id. */
export async function placeOrder(
  services: Services,
  tx: Transaction,
  { terms }: Order,
  { tool, ...stored }: Omit<Parameters<typeof insertCall>[2], 'id'> & { tool: ToolCall | undefined },
): Promise<string> {
  const { to, network, amount, protocol, legs } = stored.offer;
  const call = terms.call && { ...terms.call, tool: tool?.name };
  const price = { amount: BigInt(amount), ceiling: ceilingOf(stored.offer) };
  const { id } = await createPayment(services, tx, { ...terms, ...price, call, to, network, protocol, legs });
  insertCall(services, tx, { ...stored, id });
  return id;
}

/** Why the seller gave no reply to an unpaid request. `field` names what held the URL. */
export function unreachable(error: unknown, field: string, lead = ''): unknown {
  if (!(error instanceof OutboundError)) return error;
  if (error.stage === 'guard') return invalid(field, lead + error.message);
  return new ApiError(502, 'seller_unreachable', `${error.message}. Nothing was paid.`);
}
