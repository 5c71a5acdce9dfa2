import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { SellerResponse } from '../../contracts/schemas/paid-call.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { OutboundError, type Reply } from '../../platform/outbound/client.js';
import type { Offer } from '../../protocols/buying.js';
import { legsColumn } from '../payments/store.js';
import { failPayment, outcomeOf } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { bookSession } from '../sessions/store.js';
import { lockSpend, readSpend, type SpendRow, saveSpend } from '../spending/store.js';
import { readWallet, saveWallet } from '../wallets/store.js';
import { chooseOffer, priceObjection } from './choose-offer.js';
import { askSeller, responseOf } from './exchange.js';
import { type CallRow, readCall, readRequest, saveAnswer } from './store.js';

/** `response` is what the seller answered in place of a 402. */
type Renewal = { offer: Offer } | { failure: Failure; response?: SellerResponse };

/**
 * A wait for a person always counts as too long: nothing in an offer promises that its price will stand. Once a
 * hold may exist it is too late to ask: this step can run again after the later ones, if their worker died.
 */
export async function isOfferStale(services: Services, paymentId: string): Promise<boolean> {
  return isStale(...(await Promise.all([readSpend(services.db, paymentId), readCall(services, paymentId)])));
}

/** Whether `renewOffer` must run before the call is signed: to ask the seller again, or to fail the call for its reply. */
export function needsRenewal(spend: SpendRow, call: CallRow): boolean {
  return call.renewal ? call.renewal.failure !== undefined : isStale(spend, call);
}

function isStale({ approval, state }: SpendRow, { offer, may_hold }: CallRow): boolean {
  if (may_hold || state !== 'reserved') return false;
  return approval !== null || Date.now() >= offer.staleAt;
}

function objectionTo(offer: Offer, agreed: Offer): string | undefined {
  const payees = ({ legs }: Offer): string => legs.map(({ to }) => to).join(', ');
  if (offer.protocol !== agreed.protocol) return `the payment was allowed for ${agreed.protocol}`;
  if (payees(offer) !== payees(agreed)) return `it pays ${payees(offer)} and no longer ${payees(agreed)}`;
  const priceRise = priceObjection(offer, BigInt(agreed.amount), 'the earlier price');
  if (priceRise) return priceRise;
  for (const [index, { to, amount }] of offer.legs.entries()) {
    const [now, before] = [BigInt(amount), BigInt(agreed.legs[index]?.amount ?? 0)];
    if (now > before)
      return `${to} would get ${formatAmount(now)} USDC and no longer ${formatAmount(before)}`;
  }
  return undefined;
}

async function askAgain(
  services: Services,
  id: string,
  agreed: Offer,
  signal: AbortSignal,
): Promise<Renewal> {
  const request = await readRequest(services, id);
  let reply: Reply;
  try {
    reply = await askSeller(services.outbound, request, { signal });
  } catch (error) {
    if (!(error instanceof OutboundError) || error.code === 'aborted') throw error;
    return { failure: { code: 'seller_unreachable', message: `${error.message}. Nothing moved.` } };
  }
  if (reply.status !== 402) {
    const message = `The seller answered ${reply.status} and no longer asks for payment. Nothing moved.`;
    return { failure: { code: 'offer_withdrawn', message }, response: responseOf(reply, request) };
  }
  const { wallet_id } = await readSpend(services.db, id);
  const choice = await chooseOffer(services, reply, {
    url: request.url,
    wallet: await readWallet(services.db, wallet_id),
    objection: (offer) => objectionTo(offer, agreed),
  });
  if ('offer' in choice) return choice;
  return { failure: { code: 'offer_changed', message: `${choice.refusal} Nothing moved.` } };
}

/** The hold is opened for the spend's amount, so a lower price lowers the spend and what it has reserved. */
async function adopt({ vault }: Services, tx: Transaction, id: string, offer: Offer): Promise<void> {
  await tx.run(sql`update paid_calls set offer = ${vault.seal(JSON.stringify(offer))} where id = ${id}`);
  const { spend, wallet } = await lockSpend(tx, id);
  if (spend.state !== 'reserved') return;
  await tx.run(sql`update payments set legs = ${legsColumn(offer.legs)} where id = ${id}`);
  const saving = spend.amount - BigInt(offer.amount);
  if (saving === 0n) return;
  saveSpend(tx, spend, { amount: spend.amount - saving });
  const float_reserved = wallet.float_reserved - (spend.via === 'float' ? saving : 0n);
  const base_reserved = wallet.base_reserved - (spend.network === 'base' ? saving : 0n);
  saveWallet(tx, wallet, { reserved: wallet.reserved - saving, float_reserved, base_reserved });
  if (spend.session_id) await bookSession(tx, spend.session_id, { reserved: -saving, spent: 0n });
}

/**
 * Asks the seller again, and answers the outcome if the payment ends here. Only the first try to finish counts:
 * a late one must not change or fail a payment whose hold is open by then.
 */
export async function renewOffer(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<PaymentOutcome | undefined> {
  const before = await readCall(services, paymentId);
  if (!before.renewal) {
    const renewal = await askAgain(services, paymentId, before.offer, signal);
    await services.db.transaction(async (tx) => {
      const verdict = 'failure' in renewal ? { failure: renewal.failure } : {};
      const isFirst = await tx.run(sql`
        update paid_calls set renewal = ${verdict} where id = ${paymentId} and renewal is null and not may_hold`);
      if (!isFirst) return;
      if ('offer' in renewal) await adopt(services, tx, paymentId, renewal.offer);
      else if (renewal.response)
        await saveAnswer(services, tx, paymentId, { response: renewal.response, silence: null });
    });
  }
  const failure = (await readCall(services, paymentId)).renewal?.failure;
  return failure && outcomeOf(await failPayment(services, paymentId, failure));
}
