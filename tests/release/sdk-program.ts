// A program as a user of a released SDK would have written it.

import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { startMppSeller, startX402Seller } from '../support/sellers.js';
import { withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

async function pay({ sdk, admin, agent, to }) {
  const session = await admin.sessions.create({ agent_id: 'buyer', budget: '3', ttl_seconds: 600 });
  const payment = await agent.payments.create({ to, amount: '1', session_id: session.id });
  assert.equal(payment.status, 'settled');
  assert.equal((await admin.sessions.close(session.id)).spent, '1.00');
  assert.equal((await agent.policies.check({ amount: '11' })).allowed, false);
  await assert.rejects(agent.payments.create({ to, amount: '11' }), sdk.PolicyViolationError);
  await assert.rejects(agent.payments.create({ to, amount: 'much' }), sdk.InvalidRequestError);
  await assert.rejects(agent.webhooks.list().then(Boolean), sdk.PermissionError);

  const waiting = await agent.payments.create({ to, amount: '5', parent_id: payment.id });
  assert.equal((await admin.payments.approve(waiting.id)).status, 'settled');
  assert.match(JSON.stringify(await admin.payments.tree(payment.id)), new RegExp(waiting.id));

  await admin.wallets.freeze('buyer');
  await assert.rejects(agent.payments.create({ to, amount: '1' }), sdk.PolicyViolationError);
  await admin.wallets.unfreeze('buyer');
}

async function buyAndSell({ admin, agent, dev, to }) {
  for (const seller of [await startX402Seller(dev), await startMppSeller(dev)]) {
    const response = await agent.fetch(seller.url);
    assert.deepEqual([response.status, response.payment.status], [200, 'settled']);
    await seller.close();
  }
  const slug = randomUUID();
  await admin.products.create({ slug, price: '0.5', pay_to: to, content: 'Bought' });
  assert.equal((await agent.pay({ endpoint: `${dev.apiUrl}/p/${slug}` })).response.body, 'Bought');
  assert.equal((await admin.sales.list()).data[0].amount, '0.50');
}

async function useEscrows({ sdk, admin, agent, dev }) {
  const lock = () => agent.escrows.create({ to_agent_id: 'worker', amount: '2', timeout_seconds: 600 });
  const disputed = await agent.escrows.dispute((await lock()).id, { reason: 'Late' });
  assert.equal((await admin.escrows.resolve(disputed.id, { outcome: 'refund' })).status, 'refunded');
  const { id } = await lock();
  await withTemporal(dev, (client) => sdk.escrowWorkflow(client, id).release());
  await eventually(async () => (await admin.wallets.get('worker')).balance === '2.00');
}

async function read({ sdk, admin, receiver, secret }) {
  const payments = [];
  for await (const { id } of admin.payments.list({ limit: 2 })) payments.push(id);
  assert.equal(payments.length, 7);
  const { id } = await admin.exports.create({ format: 'csv' });
  await eventually(async () => (await admin.exports.get(id)).status === 'ready');
  const csv = await (await admin.exports.download(id)).text();
  assert.deepEqual(
    payments.filter((payment) => !csv.includes(payment)),
    [],
  );

  const [newest, before] = (await admin.events.list()).data;
  for await (const event of admin.events.stream({ last_event_id: before.id })) {
    assert.equal(event.id, newest.id);
    break;
  }
  await eventually(() => receiver.events('escrow.released').length > 0);
  for (const { raw, headers, json } of receiver.requests)
    assert.deepEqual(sdk.verifyWebhook({ body: raw, headers, secret }), json);
}

/** What release 1.1.0 added. */
async function useLedger({ sdk, admin, dev: { rpcUrl, programId }, to }) {
  await admin.wallets.create({ agent_id: 'compact', ledger: 'compact' });
  await admin.wallets.fund('compact', { amount: '1' });
  const payments = ['0.01', '0.02'].map((amount) => ({ to, amount }));
  const batch = await admin.paymentBatches.create({ agent_id: 'compact', payments });
  const proof = await admin.payments.proof(batch.payments[1].id);
  assert.equal((await sdk.verifyProof(proof, { rpcUrl, programId })).status, 'valid');
  assert.equal((await admin.statements.get({ agent_id: 'compact' })).closing_balance, '0.97');
  assert.notEqual((await admin.activity.list()).data.length, 0);
}

export async function useSdk(sdk, dev) {
  const [{ key, payee: to }, receiver] = [await newOrg(dev), await startReceiver()];
  const admin = new sdk.Purser({ baseUrl: dev.apiUrl, apiKey: key });
  const { signing_secret: secret } = await admin.webhooks.create({
    url: receiver.url,
    events: ['*'],
    format: 'standard',
  });
  const policy = await admin.policies.create({ per_payment_limit: '10', approval_threshold: '5' });
  await admin.wallets.create({ agent_id: 'buyer', policy_id: policy.id });
  await admin.wallets.create({ agent_id: 'worker' });
  await admin.wallets.fund('buyer', { amount: '50' });
  const { key: apiKey } = await admin.keys.create({ role: 'agent', agent_id: 'buyer' });
  const agent = new sdk.Purser({ baseUrl: dev.apiUrl, apiKey });

  const parts = [pay, buyAndSell, useEscrows, read, ...(sdk.verifyProof ? [useLedger] : [])];
  for (const part of parts) await part({ sdk, dev, admin, agent, to, receiver, secret });
  await receiver.close();
}
