import type { Pay, SellerResponse } from '../../contracts/schemas/paid-call.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import type { Transaction } from '../../platform/db/database.js';
import { ApiError, invalid } from '../../platform/errors.js';
import { OutboundError, type Reply } from '../../platform/outbound/client.js';
import { checkLinks, createPayment, type PaymentRequest } from '../payments/create.js';
import { rulesOf } from '../policies/store.js';
import type { Asker } from '../restores/recovered.js';
import type { Services } from '../services.js';
import { situationOf } from '../spending/admit.js';
import { firstViolation } from '../spending/rules.js';
import { endpointDomain, lockSpend } from '../spending/store.js';
import { block } from '../spending/ways.js';
import { refuseIfAhead } from '../wallets/ahead.js';
import { refuseIfOff } from '../wallets/base-accounts.js';
import type { WalletRow } from '../wallets/store.js';
import { chooseOffer, priceObjection } from './choose-offer.js';
import { askSeller, responseOf, type SellerRequest, sellerRequestOf } from './exchange.js';
import { insertCall } from './store.js';

/** A payment was made, or the URL was free and this is its response. */
export type Started = { paymentId: string } | { response: SellerResponse };

/** The payee of a call that was blocked before its seller was asked: the address of all zeros. */
const NOBODY = '1'.repeat(32);

type Terms = Omit<PaymentRequest, 'to' | 'amount'>;

/** The rule that bars a URL whatever it costs. Budgets and rates count payments, and a free URL makes none. */
async function barringViolation({ db, chain, base }: Services, terms: Terms): Promise<Violation | null> {
  const spend = { amount: 0n, domain: endpointDomain(terms.endpoint), session_id: terms.sessionId ?? null };
  const situation = await situationOf(
    db,
    { wallet: terms.wallet, spend, policy: await rulesOf(db, terms.wallet) },
    await (base ? chain.nowOrEstimate() : chain.now()),
  );
  return firstViolation({
    ...situation,
    policy: { ...situation.policy, daily_budget: null, rate_limit: null },
  });
}

async function askUnpaid({ outbound }: Services, request: SellerRequest): Promise<Reply> {
  try {
    return await askSeller(outbound, request);
  } catch (error) {
    if (!(error instanceof OutboundError)) throw error;
    if (error.stage === 'guard') throw invalid('endpoint', error.message);
    throw new ApiError(502, 'seller_unreachable', `${error.message}. Nothing was paid.`);
  }
}

/** Makes the unpaid request and judges what comes back. Answers the work that makes the outcome durable. */
export async function prepareCall(
  services: Services,
  wallet: WalletRow,
  pay: Pay & Asker,
): Promise<(tx: Transaction) => Promise<Started>> {
  const { endpoint, parent_id: parentId, session_id: sessionId, keyId, tag } = pay;
  refuseIfAhead(wallet);
  refuseIfOff(services, pay.network, 'network');
  const problem = services.outbound.urlProblem(endpoint);
  if (problem) throw invalid('endpoint', problem);
  const terms: Terms = {
    wallet,
    keyId,
    tag,
    endpoint,
    parentId,
    sessionId,
    call: { outcome: 'pending', status_code: null },
  };
  await checkLinks(services.db, wallet, terms);

  const violation = await barringViolation(services, terms);
  if (violation) {
    return async (tx) => {
      const unasked = { ...terms, to: NOBODY, amount: 0n };
      const { id } = await createPayment(services, tx, unasked);
      await block(services, tx, await lockSpend(tx, id), violation);
      return { paymentId: id };
    };
  }

  const request = sellerRequestOf(pay);
  const reply = await askUnpaid(services, request);
  if (reply.status !== 402) return async () => ({ response: responseOf(reply) });

  const choice = await chooseOffer(services, reply, {
    url: endpoint,
    wallet,
    network: pay.network,
    objection: (offer) => priceObjection(offer, pay.max_amount, 'the max_amount'),
  });
  if ('refusal' in choice) {
    const code = choice.isObjected ? 'max_amount_exceeded' : 'unpayable_offer';
    throw new ApiError(422, code, choice.refusal, { response: responseOf(reply) });
  }
  const { offer } = choice;
  return async (tx) => {
    const price = { to: offer.to, amount: BigInt(offer.amount), protocol: offer.protocol, legs: offer.legs };
    const { id } = await createPayment(services, tx, { ...terms, ...price });
    await insertCall(services, tx, { id, request, offer });
    return { paymentId: id };
  };
}
