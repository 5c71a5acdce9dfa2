import { twoAgents } from '../support/escrow.js';
import { newOrg } from '../support/org.js';
import { startReceiver, subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const concernsOf = async (org) =>
  Object.fromEntries(
    (await org.get('/v1/overview')).attention.map(({ kind, subjects }) => [
      kind,
      subjects.map(({ id }) => id),
    ]),
  );

test('a webhook is failing from its first failed attempt until one succeeds, and attempts show their headers', async () => {
  const org = await newOrg(shared, 0n);
  const receiver = await startReceiver((_request, response) => response.writeHead(500).end());
  const created = await org.post('/v1/webhooks', {
    url: receiver.url,
    events: ['wallet.created'],
    retry_schedule: [1, 3600],
    headers: { 'X-Token': 'SECRET' },
  });
  const path = `/v1/webhooks/${created.id}`;
  await org.newWallet({ funds: null, low_balance_threshold: '0' });
  const delivery = await eventually(async () =>
    (await org.get(`${path}/deliveries`)).data.find(({ attempt_count }) => attempt_count === 2),
  );

  expect(created.health).toEqual({
    status: 'healthy',
    last_error: null,
    failing_since: null,
    held_until: null,
    oldest_waiting_at: null,
    waiting: 0,
  });
  expect(await org.get(path)).toMatchObject({
    status: 'active',
    health: { status: 'failing', last_error: 'HTTP 500', failing_since: delivery.attempts[0].created_at },
  });
  expect(await concernsOf(org)).toEqual({ failing_webhooks: [created.id] });
  expect(delivery.attempts[1].request_headers).toMatchObject({
    'X-Token': '***',
    'webhook-signature': receiver.requests[1].headers['webhook-signature'],
  });

  receiver.respond = (_request, response) => response.end();
  await org.post(`/v1/deliveries/${delivery.id}/retry`);
  await eventually(async () => (await org.get(path)).health.status === 'healthy');
  expect(await concernsOf(org)).toEqual({});
  await receiver.close();
});

test('the overview names disputes, approvals and low balances, and what waits counts against the budget', async () => {
  const org = await newOrg(shared);
  const { sender, receiver, lock, act } = await twoAgents(org, {
    daily_budget: '50',
    approval_threshold: '20',
  });
  const escrow = await lock();
  await act(escrow, 'dispute', { reason: 'Late' });
  const { payment } = await org.pay(sender, '29');
  const path = `/v1/wallets/${sender.id}`;

  expect(await concernsOf(org)).toEqual({
    disputes: [escrow.id],
    approvals: [payment.id],
    low_balances: [receiver.id],
  });
  expect((await org.get('/v1/overview')).budgets[0]).toMatchObject({
    daily_spend: '10.00',
    reserved: '29.00',
  });
  expect([(await org.get(path)).daily_remaining, receiver.daily_remaining]).toEqual(['11.00', null]);
  expect((await org.pay(sender, '11.000001')).payment.violation.rule).toBe('daily_budget');
  await org.patch(`/v1/policies/${sender.policy_id}`, { daily_budget: '30' });
  expect((await org.get(path)).daily_remaining).toBe('0.00');
  expect((await org.patch(path, { policy_id: null })).daily_remaining).toBeNull();
});

test('a thing on sale shows what it has earned', async () => {
  const org = await newOrg(shared);
  const { agent_id } = await org.newWallet({ ledger: 'compact' });
  const product = await org.post('/v1/products', {
    slug: org.id.toLowerCase(),
    price: '0.25',
    pay_to: org.treasuryAddress,
    content: 'Sold',
  });
  const calls = await Promise.all(
    [1, 2].map(() => org.post('/v1/pay', { agent_id, endpoint: product.url, metadata: { task: '7' } })),
  );

  expect(product).toMatchObject({ revenue: '0.00', sale_count: 0 });
  expect(await org.get(`/v1/products/${product.id}`)).toMatchObject({ revenue: '0.50', sale_count: 2 });
  expect(calls[0].payment.metadata).toEqual({ task: '7' });
});

test("Fixer's test request names the agent of its X-Agent-Id", async () => {
  const org = await newOrg(shared, 0n);
  const receiver = await subscribe(org);
  await org.post(
    '/v1/webhooks/test',
    { webhookId: receiver.webhook.id, type: 'payment.settled' },
    { 'x-agent-id': 'my-agent' },
  );

  expect(await receiver.arrived('payment.settled')).toMatchObject([
    { agent_id: 'my-agent', data: { agent_id: 'my-agent' } },
  ]);
  await receiver.close();
});
