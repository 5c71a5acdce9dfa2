import { Readable } from 'node:stream';
import type { z } from 'zod';
import * as schemas from '../../../contracts/schemas/paid-call.js';
import { payment } from '../../../contracts/schemas/payment.js';
import { sql } from '../../../platform/db/database.js';
import { conflict } from '../../../platform/errors.js';
import { claimOf } from '../../../platform/http/idempotency.js';
import { prefersAsync, WAIT_MS } from '../../../platform/http/serve-route.js';
import { credentialFor } from '../../../protocols/protocols.js';
import { readPayment } from '../../../store/spends.js';
import { payingWallet } from '../../orgs/wallet-access.js';
import type { Call, Route } from '../../services.js';
import { route } from '../../services.js';
import { paymentFor } from '../payments/create.js';
import { unlessRefused } from '../refusal.js';
import { askerOf } from '../repeats.js';
import { presentPayment } from '../spends/present.js';
import { updateOutcome } from './attempts.js';
import type { Challenge } from './choose-offer.js';
import { identityOf } from './identity.js';
import { obtainCredential } from './obtain.js';
import { orderOf } from './order.js';
import { readPurchase } from './purchase.js';
import { saveAnswer } from './store.js';

type Asked = z.output<typeof schemas.createCredential>;

function challengeOf({ endpoint, challenge: { headers, body } }: Asked): Challenge {
  const named = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
  return {
    url: endpoint,
    reply: {
      status: 402,
      headers: Object.fromEntries(named),
      body: Buffer.from(body ?? ''),
      truncated: false,
    },
  };
}

async function createCredential(call: Call<Asked>): Promise<schemas.Credential> {
  const { services, body, request, caller, signal } = call;
  const { endpoint } = body;
  const wallet = await payingWallet(services.db, call, body.agent_id);
  const order = await orderOf(services, body, { ...askerOf(call), wallet, endpoint, source: 'credentials' });
  const patienceMs = prefersAsync(request) ? 0 : WAIT_MS;
  // Purser never sees the request's body, so only a credential that nobody has been given is joined.
  const identity = {
    url: endpoint,
    method: body.method ?? 'GET',
    headers: {},
    body: { size: 0, read: () => Readable.from([]) },
  };
  const obtained = await obtainCredential<never>(services, {
    order,
    identify: () => identityOf(order, identity),
    ask: async () => ({ challenge: challengeOf(body) }),
    claim: claimOf(request, caller, body),
    isRetry: false,
    buysAgain: false,
    patience: { approvalMs: patienceMs, signingMs: patienceMs },
    signal,
    onPlaced: call.log,
  });
  if ('free' in obtained) return obtained.free;
  if ('waiting' in obtained) {
    call.response.status(202);
    return { payment: presentPayment(services, obtained.waiting), headers: null };
  }
  if ('issued' in obtained) {
    const { attempt, purchase, headers } = obtained.issued;
    await attempt.end(undefined, 'received');
    return { payment: presentPayment(services, purchase.payment), headers };
  }
  const {
    payment: row,
    call: { offer, transfer },
  } = await readPurchase(services, obtained.keptId);
  const headers = transfer === null ? null : await credentialFor(offer, transfer);
  return { payment: unlessRefused('payment', presentPayment(services, row)), headers };
}

export const credentialRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/credentials',
    name: 'credentials.create',
    summary: "Turn a seller's 402 into the headers that pay it, under the wallet's policy",
    access: 'agent',
    body: schemas.createCredential,
    answer: schemas.credential,
    waits: true,
    logsItself: true,
    handle: createCredential,
  }),
  route({
    method: 'post',
    path: '/v1/payments/{id}/outcome',
    name: 'payments.reportOutcome',
    summary: 'Report how the call ended that a credential paid for',
    access: 'agent',
    body: schemas.reportOutcome,
    answer: payment,
    async handle({ services, caller, param, body: { status }, commit }) {
      const { id, call } = await paymentFor(services.db, caller, param('id'));
      if (call?.source !== 'credentials')
        throw conflict(
          'not_a_credential',
          `${id} was not made through /v1/credentials, so Purser knows its outcome itself.`,
        );
      return commit(async (tx) => {
        const isIssued = await tx.first(
          sql`select from paid_calls where id = ${id} and transfer is not null for no key update`,
        );
        if (!isIssued) throw conflict('not_a_credential', `${id} has no credential.`);
        await saveAnswer(services, tx, id, { response: null, silence: null, status });
        await updateOutcome(services, tx, id);
        return presentPayment(services, await readPayment(tx, id));
      });
    },
  }),
];
