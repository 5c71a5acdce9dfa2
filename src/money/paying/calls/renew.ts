import { formatAmount } from '../../../contracts/amount.js';
import type { Failure } from '../../../contracts/schemas/fields.js';
import type { SellerResponse } from '../../../contracts/schemas/paid-call.js';
import { RECHECK_SIGNAL } from '../../../contracts/workflows/approval.js';
import type { PaymentOutcome } from '../../../contracts/workflows/payment.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { unlessUnavailable } from '../../../platform/errors.js';
import { OutboundError, type Reply } from '../../../platform/outbound/client.js';
import { type Receive, withRoomForReply } from '../../../platform/outbound/reply-room.js';
import type { Offer } from '../../../protocols/buying.js';
import { ceilingOf } from '../../../protocols/buying.js';
import { lockSpend, readPayment, readSpend, type SpendRow } from '../../../store/spends.js';
import { readWallet } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { legsColumn } from '../payments/create.js';
import { outcomeOf } from '../spends/present.js';
import { bookOutcome } from '../spends/settle.js';
import { updateSpend } from '../spends/update.js';
import type { Challenge } from './choose-offer.js';
import { chooseOffer, priceObjection } from './choose-offer.js';
import { askSeller, challengeIn, responseOf } from './exchange.js';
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
  return approval !== null || clock.now() >= offer.staleAt;
}

function objectionTo(offer: Offer, agreed: Offer): string | undefined {
  const payees = ({ legs }: Offer): string => legs.map(({ to }) => to).join(', ');
  if (offer.protocol !== agreed.protocol) return `the payment was allowed for ${agreed.protocol}`;
  if (!offer.facilitator !== !agreed.facilitator) return 'the payment was allowed under another scheme';
  if (payees(offer) !== payees(agreed)) return `it pays ${payees(offer)} and no longer ${payees(agreed)}`;
  const priceRise = priceObjection(BigInt(offer.amount), BigInt(agreed.amount), 'the earlier price');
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
  receive: Receive,
  id: string,
  agreed: Offer,
  signal: AbortSignal,
): Promise<Renewal> {
  const request = await readRequest(services, id);
  let reply: Reply;
  try {
    reply = await askSeller({ request: receive }, request, { signal });
  } catch (error) {
    if (!(error instanceof OutboundError) || error.code === 'aborted') throw error;
    return { failure: { code: 'seller_unreachable', message: `${error.message}. Nothing moved.` } };
  }
  const challenge = await challengeIn(request, reply);
  if (!challenge) {
    const message = `The seller answered ${reply.status} and no longer asks for payment. Nothing moved.`;
    return { failure: { code: 'offer_withdrawn', message }, response: responseOf(reply, request) };
  }
  return judgeAgain(services, id, agreed, challenge);
}

async function judgeAgain(
  services: Services,
  id: string,
  agreed: Offer,
  challenge: Challenge,
): Promise<Renewal> {
  const { wallet_id, network } = await readSpend(services.db, id);
  const choice = await chooseOffer(services, challenge, {
    wallet: await readWallet(services.db, wallet_id),
    objection: (offer) =>
      objectionTo(offer, agreed) ??
      (offer.network === network ? undefined : `the payment was allowed on ${network}`),
  });
  if ('offer' in choice) return choice;
  return { failure: { code: 'offer_changed', message: `${choice.refusal} Nothing moved.` } };
}

/** A lower price lowers the spend and what it has reserved. */
async function adopt(services: Services, tx: Transaction, id: string, offer: Offer): Promise<void> {
  await tx.run(
    sql`update paid_calls set offer = ${services.vault.seal(JSON.stringify(offer))} where id = ${id}`,
  );
  const { spend: row, wallet } = await lockSpend(tx, id, readPayment);
  if (row.state !== 'reserved') return;
  await updateSpend(services, tx, wallet, {
    row,
    spend: { amount: BigInt(offer.amount), ceiling: ceilingOf(offer) },
    changes: { legs: legsColumn(offer.legs) },
  });
}

/** Only the first try to finish counts: a late one must not change or fail a payment whose hold is open by then. */
function storeRenewal(services: Services, id: string, renewal: Renewal): Promise<void> {
  return services.db.transaction(async (tx) => {
    const verdict = 'failure' in renewal ? { failure: renewal.failure } : {};
    const isFirst = await tx.run(sql`
      update paid_calls set renewal = ${verdict} where id = ${id} and renewal is null and not may_hold`);
    if (!isFirst) return;
    if ('offer' in renewal) await adopt(services, tx, id, renewal.offer);
    else if (renewal.response)
      await saveAnswer(services, tx, id, { response: renewal.response, silence: null });
  });
}

/** Renews an offer with the challenge that a caller has just been given, and wakes the workflow that waits for one. */
export async function renewWith(
  services: Services,
  id: string,
  agreed: Offer,
  challenge: Challenge,
): Promise<void> {
  await storeRenewal(services, id, await judgeAgain(services, id, agreed, challenge));
  // Else the sweep wakes it.
  await services.workflows.signal(workflowIds.payment(id), RECHECK_SIGNAL).catch(unlessUnavailable);
}

/** Asks the seller again, and returns the outcome if the payment ends here. */
export async function renewOffer(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<PaymentOutcome | undefined> {
  const { renewal, offer } = await readCall(services, paymentId);
  if (!renewal) {
    const { org_id } = await readSpend(services.db, paymentId);
    await withRoomForReply(services.outbound, org_id, async (receive) =>
      storeRenewal(services, paymentId, await askAgain(services, receive, paymentId, offer, signal)),
    );
  }
  const failure = (await readCall(services, paymentId)).renewal?.failure;
  return (
    failure && outcomeOf(await bookOutcome(services, paymentId, readPayment, { status: 'refused', failure }))
  );
}
