import {
  type CreatePaymentBatch,
  createPaymentBatch,
  type PaymentBatch,
  paymentBatch,
} from '../../../contracts/schemas/payment-batch.js';
import { sql } from '../../../platform/db/database.js';
import { tooManyRequests } from '../../../platform/errors.js';
import { quota } from '../../../platform/quota.js';
import { payingWallet } from '../../orgs/wallet-access.js';
import { type Call, type Route, route } from '../../services.js';
import { admitted } from '../admission.js';
import { askerOf, refuseRecoveredBatch } from '../repeats.js';
import { createBatch } from './create.js';
import { batchFor, presentBatch, readBatch } from './store.js';

/** For one key, in one API process. A request's payments stay in memory until it is answered. */
const MAX_AWAITED_PAYMENTS = 20_000;

const withinBatches = quota(MAX_AWAITED_PAYMENTS, () => {
  const message = `The unanswered batches of one key may hold ${MAX_AWAITED_PAYMENTS} payments. Send this one when another is answered.`;
  return tooManyRequests(message);
});

async function makeBatch(call: Call<CreatePaymentBatch>): Promise<PaymentBatch> {
  const { services, body } = call;
  const { db } = services;
  const wallet = await payingWallet(db, call, body.agent_id);
  await refuseRecoveredBatch(call);
  const request = { ...askerOf(call), wallet, items: body.payments };
  const id = await admitted(call, wallet, () =>
    call.commit(async (tx) => (await createBatch(services, tx, request)).id),
  );
  const findPending = (): Promise<unknown> =>
    db.first(sql`select from payments where batch_id = ${id} and status = 'pending' limit 1`);
  await call.outcome(id, findPending, (pending) => !pending);
  const batch = await presentBatch(services, await readBatch(db, id));
  call.response.status(batch.status === 'pending' ? 202 : 200);
  return batch;
}

export const batchRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/payment-batches',
    name: 'paymentBatches.create',
    summary: 'Make up to 1,000 payments from a compact wallet, each with its own verdict',
    access: 'agent',
    body: createPaymentBatch,
    answer: paymentBatch,
    waits: true,
    handle: (call) => withinBatches(call.caller.keyId, call.body.payments.length, () => makeBatch(call)),
  }),
  route({
    method: 'get',
    path: '/v1/payment-batches/{id}',
    name: 'paymentBatches.get',
    summary: 'Read a batch with its payments',
    access: 'agent',
    answer: paymentBatch,
    handle: async ({ services, caller, param }) =>
      presentBatch(services, await batchFor(services.db, caller, param('id'))),
  }),
];
