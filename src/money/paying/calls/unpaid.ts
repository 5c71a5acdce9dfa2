// The request without a payment that begins a call of `/v1/pay` or a quote, through its redirects.

import type { Pay } from '../../../contracts/schemas/paid-call.js';
import { MAX_REDIRECTS } from '../../../contracts/schemas/paid-call.js';
import type { Violation } from '../../../contracts/schemas/spend.js';
import { ApiError, invalid } from '../../../platform/errors.js';
import type { Reply } from '../../../platform/outbound/exchange.js';
import { type Receive, withRoomForReply } from '../../../platform/outbound/reply-room.js';
import { rulesOf } from '../../../store/policies.js';
import type { Services } from '../../services.js';
import { barringViolation } from './barring.js';
import type { Challenge } from './choose-offer.js';
import type { SellerRequest } from './exchange.js';
import { askSeller, challengeIn, endOf, sellerRequestOf } from './exchange.js';
import type { Order } from './order.js';
import { unreachable } from './order.js';
import { redirectOf } from './redirect.js';
import type { Asked } from './sign-in.js';
import { askSigningIn } from './sign-in.js';

/** Where it has ended. The order's endpoint is that URL. */
export type Unpaid = { order: Order; request: SellerRequest } & (
  | { violation: Violation }
  | { challenge: Challenge; reply: Reply }
  | { free: Reply; signedInAs?: string | undefined }
);

async function followRedirects(
  services: Services,
  receive: Receive,
  asked: Order,
  pay: Pay,
  signsIn: boolean,
): Promise<Unpaid> {
  const problem = services.outbound.urlProblem(pay.endpoint);
  if (problem) throw invalid('endpoint', problem);
  const policy = await rulesOf(services.db, asked.terms.wallet);
  const rules = { ...policy, sign_in: policy.sign_in && signsIn };
  let request = sellerRequestOf(pay);
  const endsAt = endOf(request, false);

  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects += 1) {
    const order = { ...asked, terms: { ...asked.terms, endpoint: request.url } };
    const violation = await barringViolation(services, order.terms, rules);
    if (violation) return { order, request, violation };

    let last: Reply | undefined;
    async function ask(signIn?: Record<string, string>): Promise<Asked<Reply>> {
      const sent = { ...request, headers: { ...request.headers, ...signIn } };
      last = await askSeller({ request: receive }, sent, { endsAt }).catch((error) => {
        throw unreachable(error, 'endpoint', redirects > 0 ? 'redirects to a URL that is not allowed: ' : '');
      });
      const challenge = await challengeIn(request, last);
      return challenge ? { challenge } : { free: last };
    }
    const result = await askSigningIn(services, order, rules, ask);
    if ('challenge' in result)
      return { order, request, challenge: result.challenge, reply: last ?? result.challenge.reply };
    const next = redirectOf(request, result.free);
    if (!next) return { order, request, ...result };
    request = next;
  }
  throw new ApiError(
    502,
    'too_many_redirects',
    `The URL redirects more than ${MAX_REDIRECTS} times. Nothing was paid.`,
  );
}

export function askUnpaid(
  services: Services,
  order: Order,
  pay: Pay,
  { signsIn }: { signsIn: boolean },
): Promise<Unpaid> {
  return withRoomForReply(services.outbound, order.terms.wallet.org_id, (receive) =>
    followRedirects(services, receive, order, pay, signsIn),
  );
}
