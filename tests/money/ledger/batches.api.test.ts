import { randomAddress } from '../../support/api.js';
import { newOrg } from '../../support/org.js';
import { newPayee } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newCompact } from './compact.js';

test('1,000 payments to 10 payees take one transaction, and each has its own entry and events, in order', async () => {
  const agent = await newCompact(shared);
  const payees = await Promise.all(Array.from({ length: 10 }, () => newPayee(shared)));
  const asked = Array.from({ length: 1000 }, (_, index) => ({
    to: payees[index % 10],
    amount: '0.002',
    memo: `#${index}`,
  }));

  const { status, body } = await agent.batch(asked);

  expect([status, body.status, body.workflow_id]).toEqual([200, 'completed', `batch/${body.id}`]);
  expect(body.payments).toMatchObject(
    asked.map((item, index) => ({
      ...item,
      status: 'settled',
      ledger_entry: { index },
      workflow_id: body.workflow_id,
    })),
  );
  expect(new Set(body.payments.map(({ signature }) => signature)).size).toBe(1);
  expect(await agent.chain.balance(payees[7])).toBe(200_000n);
  expect(await agent.org.get(`/v1/payment-batches/${body.id}`)).toEqual(body);
  expect((await agent.proof(body.payments[999])).entry.payment_id).toBe(body.payments[999].id);
  const settled = () => agent.hooks.events().filter(({ type }) => type === 'payment.settled');
  await eventually(() => settled().length === 1000);
  expect(settled().map(({ data }) => data)).toEqual(body.payments);
  await agent.expectBooks('18.00', '2.00');
});

test('more payees than one transaction holds are paid in several, with their accounts created', async () => {
  const agent = await newCompact(shared);
  const payees = Array.from({ length: 30 }, randomAddress);

  const { body } = await agent.batch(payees.map((to) => ({ to, amount: '0.01' })));

  expect(body.status).toBe('completed');
  expect(await Promise.all(payees.map(agent.chain.balance))).toEqual(Array(30).fill(10_000n));
  await agent.expectBooks('19.70', '0.30');
});

test('each payment has its own verdict, taken in order, and some go on in workflows of their own', async () => {
  const policy = {
    daily_budget: '10',
    per_payment_limit: '6',
    high_value_threshold: '4',
    approval_threshold: '5',
  };
  const agent = await newCompact(shared, { policy });
  const { payment: parent } = await agent.pay('0.1');

  const { status, body } = await agent.batch([
    { amount: '0.5' },
    { amount: '7' },
    { amount: '4' },
    { amount: '5' },
    { amount: '0.5' },
    { amount: '0.1', to: shared.usdcMint },
    { amount: '0.2' },
    { amount: '0.2', parent_id: parent.id },
  ]);

  expect([status, body.status]).toEqual([200, 'awaiting_approval']);
  const own = ({ id, workflow_id }) => workflow_id === `payment/${id}`;
  expect(
    body.payments.map((one) => [one.violation?.rule ?? one.failure?.code ?? one.status, own(one)]),
  ).toEqual([
    ['settled', false],
    ['per_payment_limit', false],
    ['settled', true],
    ['awaiting_approval', true],
    ['daily_budget', false],
    ['invalid_payee', false],
    ['settled', false],
    ['settled', true],
  ]);
  expect(await agent.eventsOf(body.payments[1], 'payment.blocked')).toEqual(['payment.blocked']);
  expect((await agent.proof(await agent.appended(body.payments[1]))).entry.outcome).toBe('violation');
  await agent.org.post(`/v1/payments/${body.payments[3].id}/approve`);
  expect((await agent.org.get(`/v1/payment-batches/${body.id}`)).status).toBe('completed');
  await agent.expectBooks('10.00', '10.00');
});

test("a batch stops exactly at a session's budget and at the wallet's funds", async () => {
  const agent = await newCompact(shared, { funds: '3' });
  const session = await agent.org.post('/v1/sessions', {
    agent_id: agent.wallet.agent_id,
    budget: '2',
    ttl_seconds: 600,
  });
  const inSession = { amount: '1', session_id: session.id };

  const { body } = await agent.batch([inSession, inSession, inSession, { amount: '1' }, { amount: '1' }]);

  expect(body.payments.map((one) => one.violation?.rule ?? one.failure?.code ?? one.status)).toEqual([
    'settled',
    'settled',
    'session_budget',
    'settled',
    'insufficient_funds',
  ]);
  expect(await agent.org.get(`/v1/sessions/${session.id}`)).toMatchObject({
    spent: '2.00',
    end_reason: 'budget_used',
  });
  await agent.expectBooks('0.00', '3.00');
});

test('copies of a batch under one Idempotency-Key pay once', async () => {
  const agent = await newCompact(shared);
  const send = () => agent.batch([{ amount: '1' }, { amount: '2' }], { 'idempotency-key': 'run-7' });

  const answers = await Promise.all([send(), send(), send()]);

  expect(new Set(answers.map(({ body }) => body.id)).size).toBe(1);
  await agent.expectBooks('17.00', '3.00');
});

test('a malformed item is a 400 that names its index, and nothing is stored', async () => {
  const agent = await newCompact(shared);
  const good = { amount: '1' };

  for (const [item, field] of [
    [{ amount: '-1' }, 'amount'],
    [{ ...good, to: 'nobody' }, 'to'],
    [{ ...good, to: agent.wallet.address }, 'to'],
    [{ ...good, parent_id: 'pay_unknown' }, 'parent_id'],
    [{ ...good, session_id: 'ses_unknown' }, 'session_id'],
    [{ ...good, agent_id: 'another' }, 'agent_id'],
  ]) {
    const { status, body } = await agent.batch([good, good, item]);
    expect([status, body.error.field]).toEqual([400, `payments[2].${field}`]);
  }
  for (const size of [0, 1001]) {
    expect((await agent.batch(Array(size).fill(good))).body.error.message).toBe(
      'payments: must hold 1 to 1000 payments',
    );
  }
  expect(await agent.org.all('/v1/payments')).toEqual([]);
});

test("a wallet that keeps records takes no batch, and nobody reads another's", async () => {
  const agent = await newCompact(shared);
  const plain = await agent.org.newWallet();
  const { body: batch } = await agent.batch([{ amount: '1' }]);

  const { status, body } = await agent.org.send('POST', '/v1/payment-batches', {
    agent_id: plain.agent_id,
    payments: [{ to: agent.org.payee, amount: '1' }],
  });

  expect([status, body.error.code]).toEqual([409, 'not_compact']);
  for (const stranger of [await newOrg(shared), await agent.org.asAgent(plain)]) {
    expect((await stranger.send('GET', `/v1/payment-batches/${batch.id}`)).status).toBe(404);
    expect((await stranger.send('GET', `/v1/payments/${batch.payments[0].id}/proof`)).status).toBe(404);
  }
});
