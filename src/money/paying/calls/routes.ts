import { paidCall, pay, quote } from '../../../contracts/schemas/paid-call.js';
import { notFound, tooManyRequests } from '../../../platform/errors.js';
import { quota } from '../../../platform/quota.js';
import { payingWallet } from '../../orgs/wallet-access.js';
import { type Route, route } from '../../services.js';
import { admitted } from '../admission.js';
import { paymentFor } from '../payments/create.js';
import { askerOf, recoveredId } from '../repeats.js';
import { prepareOnce } from './lease.js';
import { quoteCall } from './quote.js';
import { resultOf } from './result.js';
import { prepareCall, resendIfFailed } from './start.js';

/** For one key, in one API process. A quote is no spend, so the bounds on those do not count it. */
const MAX_OPEN_QUOTES = 100;

const withinQuotes = quota(MAX_OPEN_QUOTES, () =>
  tooManyRequests(`One key may wait for ${MAX_OPEN_QUOTES} quotes. Ask again when another is answered.`),
);

export const paidCallRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/pay',
    name: 'paidCalls.create',
    summary: "Request a URL and pay its x402 or MPP price, under the wallet's policy. To stream, use /proxy",
    access: 'agent',
    body: pay,
    answer: paidCall,
    waits: true,
    async handle(call) {
      const { services, body } = call;
      const wallet = await payingWallet(services.db, call, body.agent_id ?? body.agentId);
      const recovered = await recoveredId(call, 'pay');
      if (recovered) return resultOf(call, recovered);
      const started = await admitted(call, wallet, () =>
        prepareOnce(call, () => prepareCall(services, wallet, body, askerOf(call))),
      );
      if ('response' in started) return { payment: null, ...started };
      if (started.isJoined) await resendIfFailed(services, started.paymentId);
      return resultOf(call, started.paymentId);
    },
  }),
  route({
    method: 'post',
    path: '/v1/quotes',
    name: 'paidCalls.quote',
    summary: "Request a URL without paying, and learn its offers and the policy's verdict; stores nothing",
    access: 'agent',
    body: pay,
    answer: quote,
    async handle(call) {
      const { services, caller, body } = call;
      const wallet = await payingWallet(services.db, call, body.agent_id ?? body.agentId);
      return withinQuotes(caller.keyId, 1, () => quoteCall(services, wallet, body, askerOf(call)));
    },
  }),

  route({
    method: 'get',
    path: '/v1/payments/{id}/response',
    name: 'paidCalls.response',
    summary: "Fetch the seller's response to a paid call, without paying again",
    access: 'agent',
    secret: true,
    answer: paidCall,
    waits: true,
    async handle(call) {
      const payment = await paymentFor(call.services.db, call.caller, call.param('id'));
      if (!payment.call) throw notFound('paid call', payment.id);
      return resultOf(call, payment.id);
    },
  }),
];
