import { MAX_REDIRECTS, type Pay, type SellerResponse } from '../../../contracts/schemas/paid-call.js';
import type { Violation } from '../../../contracts/schemas/spend.js';
import type { Transaction } from '../../../platform/db/database.js';
import { ApiError, invalid } from '../../../platform/errors.js';
import { OutboundError, type Reply } from '../../../platform/outbound/client.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import type { PaymentRow } from '../../../store/spends.js';
import { lockWallet, type WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { checkLinks, createPayment, type PaymentRequest } from '../payments/create.js';
import type { Asker } from '../repeats.js';
import { draftOf, stage, writeDraft } from '../spends/update.js';
import { blocking } from '../spends/violations.js';
import { chooseOffer, priceObjection } from './choose-offer.js';
import { askSeller, endOf, responseOf, type SellerRequest, sellerRequestOf } from './exchange.js';
import { barringViolation } from './paid-request.js';
import { redirectOf } from './redirect.js';
import { insertCall } from './store.js';

/** A payment was made, or the URL was free and this is its response. */
export type Started = { paymentId: string } | { response: SellerResponse };

/** The work that makes the outcome of an unpaid request durable. */
type Start = (tx: Transaction) => Promise<Started>;

type Terms = Omit<PaymentRequest, 'to' | 'amount'>;

async function askUnpaid({ outbound }: Services, request: SellerRequest, endsAt: number): Promise<Reply> {
  try {
    return await askSeller(outbound, request, { endsAt });
  } catch (error) {
    if (!(error instanceof OutboundError)) throw error;
    if (error.stage !== 'guard')
      throw new ApiError(502, 'seller_unreachable', `${error.message}. Nothing was paid.`);
    throw invalid(
      'endpoint',
      request.isRedirected ? `redirects to a URL that is not allowed: ${error.message}` : error.message,
    );
  }
}

/** The seller was never asked, so there is no payee, and the network is the one that was asked for or the default. */
function blockUnasked(services: Services, terms: Terms, named: Pay['network'], violation: Violation): Start {
  return async (tx) => {
    const network = named ?? services.networks.default.name;
    const row = await createPayment(services, tx, { ...terms, network, to: '', amount: 0n });
    const draft = draftOf<PaymentRow>(await lockWallet(tx, row.wallet_id));
    stage(draft, await blocking(services, tx, draft, row, violation));
    await writeDraft(services, tx, draft);
    return { paymentId: row.id };
  };
}

async function payChallenge(
  services: Services,
  pay: Pay,
  terms: Terms,
  request: SellerRequest,
  reply: Reply,
): Promise<Start> {
  const choice = await chooseOffer(services, reply, {
    url: request.url,
    wallet: terms.wallet,
    network: pay.network,
    objection: (offer) => priceObjection(offer, pay.max_amount, 'the max_amount'),
  });
  if ('refusal' in choice) {
    const code = choice.isObjected ? 'max_amount_exceeded' : 'unpayable_offer';
    throw new ApiError(422, code, choice.refusal, { response: responseOf(reply, request) });
  }
  const { offer } = choice;
  return async (tx) => {
    const price = { to: offer.to, amount: BigInt(offer.amount), protocol: offer.protocol, legs: offer.legs };
    const { id } = await createPayment(services, tx, { ...terms, ...price });
    await insertCall(services, tx, { id, request, offer });
    return { paymentId: id };
  };
}

/** Makes the unpaid request and judges what comes back. The URL that asks for payment is the payment's endpoint. */
export async function prepareCall(services: Services, wallet: WalletRow, pay: Pay & Asker): Promise<Start> {
  const { parent_id: parentId, session_id: sessionId, keyId, tag } = pay;
  refuseIfOutOfSync(wallet);
  if (pay.network) services.networks.require(pay.network, 'network');
  const problem = services.outbound.urlProblem(pay.endpoint);
  if (problem) throw invalid('endpoint', problem);
  const asked: Terms = {
    wallet,
    keyId,
    tag,
    parentId,
    sessionId,
    metadata: pay.metadata,
    call: { outcome: 'pending', status_code: null },
  };
  await checkLinks(services.db, wallet, asked);

  let request = sellerRequestOf(pay);
  const endsAt = endOf(request, false);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects += 1) {
    const terms = { ...asked, endpoint: request.url };
    const violation = await barringViolation(services, terms);
    if (violation) return blockUnasked(services, terms, pay.network, violation);
    const reply = await askUnpaid(services, request, endsAt);
    if (reply.status === 402) return payChallenge(services, pay, terms, request, reply);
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
