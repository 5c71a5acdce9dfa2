// What a call would cost, and whether the policy would allow it. Nothing is paid, signed or stored.

import { formatAmount } from '../../../contracts/amount.js';
import type { Pay, Quote, QuotedOffer } from '../../../contracts/schemas/paid-call.js';
import { rulesOf } from '../../../store/policies.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { foreseeCheck } from '../payments/check.js';
import type { Asker } from '../repeats.js';
import type { Judged } from './choose-offer.js';
import { chooseAmong, isPayable, judgeOffers } from './choose-offer.js';
import { orderOf, wishOf } from './order.js';
import { signInFor } from './sign-in.js';
import { askUnpaid } from './unpaid.js';

function presentOffer(judged: Judged): QuotedOffer {
  const { protocol, scheme, network, offer, summary, problem, objection, outage } = judged;
  return {
    protocol,
    scheme,
    network: offer?.network ?? network,
    amount: offer ? formatAmount(BigInt(offer.amount)) : null,
    payable: isPayable(judged),
    reason: problem ? `${summary}, but ${problem}` : (objection ?? outage?.message ?? null),
  };
}

export async function quoteCall(
  services: Services,
  wallet: WalletRow,
  pay: Pay,
  asker: Asker,
): Promise<Quote> {
  const asked = await orderOf(services, pay, { ...asker, wallet, endpoint: pay.endpoint });
  const unpaid = await askUnpaid(services, asked, pay, { signsIn: false });
  const nothing = { offers: [], chosen: null, verdict: null, signs_in: false };
  if ('free' in unpaid) return { ...nothing, status: unpaid.free.status };
  if ('violation' in unpaid) {
    const verdict = {
      allowed: false,
      violation: unpaid.violation,
      failure: null,
      requires_approval: false,
      sufficient_funds: true,
    };
    return { ...nothing, status: null, verdict };
  }

  const { order, challenge, reply } = unpaid;
  const judged: Judged[] = [];
  for await (const one of judgeOffers(services, challenge, wishOf(order))) judged.push(one);
  const choice = await chooseAmong(services, challenge, wallet, judged);
  const signs_in = typeof signInFor(services, await rulesOf(services.db, wallet), challenge) === 'object';
  const quote = { ...nothing, status: reply.status, offers: judged.map(presentOffer), signs_in };
  if (!('offer' in choice)) return quote;
  const { network, amount, legs, echo } = choice.offer;
  const chosen = quote.offers[judged.findIndex(({ offer }) => offer?.echo === echo)] ?? null;
  const terms = {
    ...order.terms,
    network,
    amount: BigInt(amount),
    payees: legs.map(({ to }) => to),
    isOwnRequest: true,
  };
  return { ...quote, chosen, verdict: await foreseeCheck(services, terms) };
}
