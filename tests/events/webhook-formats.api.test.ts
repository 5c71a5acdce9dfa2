import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';
import { verifiers, verifyAsFixerSample } from './hosted-receivers.js';

const ENDPOINT = 'https://API.example.com:8443/search?q=1';
const MEMO = '₹ ñ 😊 \u2028';
const time = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
const eventId = expect.stringMatching(/^evt_/);

/** Each is registered as its service's users register it, without naming a format. */
const REGISTRATIONS = {
  standard: ['/v1/webhooks', { events: ['*'] }],
  fixer: [
    '/v1/webhooks',
    { events: ['payment.confirmed', '*'], secret: 'whsec_my own ₹ secret', agentId: 'buyer' },
  ],
  fervus: ['/v1/webhooks', { events: ['transaction.completed', '*'], secret: 'short' }],
  x402layer: ['/api/webhooks', { events: ['payment.succeeded', 'payment.settled'] }],
  agentwallex: [
    '/api/v1/webhooks',
    { events: ['payment.pending', 'payment.completed', 'policy.violated', 'agent.frozen'] },
  ],
} as const;

const hooks = Object.create(null);
let org: Awaited<ReturnType<typeof newOrg>>;
let [wallet, settled] = [];

// One story for all formats: a payment that crosses a budget threshold and a low balance, one over the limit,
// one over the rate, a change of policy and a freeze.
beforeAll(async () => {
  org = await newOrg(shared);
  for (const [format, [path, fields]] of Object.entries(REGISTRATIONS)) {
    const receiver = await startReceiver();
    hooks[format] = { receiver, webhook: await org.post(path, { url: receiver.url, ...fields }) };
  }
  const policy = {
    per_payment_limit: '5',
    daily_budget: '8',
    rate_limit: { calls: 1, window_seconds: 3600 },
  };
  wallet = await org.newWallet({ agent_id: 'buyer', policy, funds: '9' });
  expect((await org.pay(wallet, '6', { endpoint: ENDPOINT })).status).toBe(403);
  settled = (await org.pay(wallet, '4.02', { endpoint: ENDPOINT, memo: MEMO })).payment;
  expect((await org.pay(wallet, '1', { endpoint: ENDPOINT })).status).toBe(429);
  await org.patch(`/v1/policies/${wallet.policy_id}`, { daily_budget: '20' });
  await org.post(`/v1/wallets/${wallet.id}/freeze`);
  await eventually(async () => (await org.all('/v1/webhooks')).every(({ backlog }) => backlog === 0));
});

function bodyOf(format: string, name: string) {
  return hooks[format].receiver.events().find((body) => (body.type ?? body.event) === name);
}

test.each(Object.keys(REGISTRATIONS))('every real event in the %s format passes its receiver', (format) => {
  const { receiver, webhook } = hooks[format];
  expect(webhook).toMatchObject({ format, webhook_id: webhook.id, status: 'active' });
  expect(receiver.requests.length).toBeGreaterThan(0);
  for (const request of receiver.requests) {
    expect(verifiers[format](webhook.signing_secret, request)).toBe(true);
    expect(request.headers).toMatchObject({
      'webhook-id': eventId,
      'content-length': `${request.raw.length}`,
    });
  }
});

test("standard bodies hold the API's objects, numbered for each agent", () => {
  expect(bodyOf('standard', 'payment.settled')).toEqual({
    id: eventId,
    type: 'payment.settled',
    timestamp: time,
    agent_id: 'buyer',
    sequence: expect.any(Number),
    data: { ...settled, memo: MEMO },
  });
  const own = hooks.standard.receiver.events().filter((body) => body.agent_id === 'buyer');
  expect(own.map((body) => body.sequence)).toEqual(own.map((_body, index) => index + 1));
  expect(own.map((body) => body.type).sort()).toEqual([
    'budget.alert',
    'budget.threshold',
    'payment.blocked',
    'payment.pending',
    'payment.rate_limited',
    'payment.settled',
    'wallet.created',
    'wallet.frozen',
    'wallet.funded',
    'wallet.low_balance',
  ]);
});

test('fixer bodies have its names and its money objects', () => {
  const data = (name: string) => bodyOf('fixer', name).data;
  expect(bodyOf('fixer', 'payment.confirmed')).toEqual({
    id: eventId,
    type: 'payment.confirmed',
    created: time,
    agentId: 'buyer',
    data: {
      txHash: settled.signature,
      endpoint: ENDPOINT,
      amount: { usdc: 4.02 },
      protocol: 'x402',
      solanaTxLink: expect.stringContaining(
        `https://explorer.solana.com/tx/${settled.signature}?cluster=custom`,
      ),
    },
  });
  expect(data('policy.violated')).toEqual({
    rule: 'per_payment_limit',
    attempted_endpoint: ENDPOINT,
    attempted_amount: { usdc: 6 },
    policy_limit: { usdc: 5 },
    current_spend: { usdc: 0 },
    message: expect.any(String),
  });
  expect(data('budget.threshold')).toEqual({
    threshold_pct: 50,
    daily_budget: { usdc: 8 },
    current_spend: { usdc: 4.02 },
    remaining: { usdc: 3.98 },
  });
  expect(data('rate_limit.hit')).toEqual({
    limit: { calls: 1, window: '1h' },
    calls_in_window: 1,
    window_resets_at: time,
  });
  expect(data('wallet.low_balance')).toEqual({
    balance: { usdc: 4.98 },
    threshold: { usdc: 5 },
    wallet_address: wallet.address,
  });
  expect(data('wallet.funded')).toEqual({
    txHash: wallet.transfer.signature,
    amount: { usdc: 9 },
    new_balance: { usdc: 9 },
  });
});

test('fervus bodies are flat, with money as text', () => {
  const head = { wallet_id: wallet.id, timestamp: time };
  expect(bodyOf('fervus', 'transaction.completed')).toEqual({
    event: 'transaction.completed',
    ...head,
    tx_id: settled.id,
    tx_signature: settled.signature,
    amount: '4.02',
    recipient: 'api.example.com',
    policy_triggered: false,
    on_chain_slot: settled.slot,
  });
  expect(bodyOf('fervus', 'transaction.blocked')).toMatchObject({
    attempted_amount: '6.00',
    recipient: 'api.example.com',
    violation: { rule: 'max_per_tx', limit: '5.00', attempted: '6.00' },
  });
  expect(bodyOf('fervus', 'wallet.created')).toMatchObject({
    ...head,
    agent_id: 'buyer',
    solana_address: wallet.address,
  });
  expect(bodyOf('fervus', 'balance.low')).toMatchObject({ current_balance: '4.98', threshold: '5.00' });
  expect(bodyOf('fervus', 'policy.updated')).toMatchObject({
    ...head,
    changes: { daily_budget: { from: '8.00', to: '20.00' } },
  });
});

test('agentwallex bodies describe a transaction', () => {
  expect(bodyOf('agentwallex', 'payment.completed')).toEqual({
    id: eventId,
    type: 'payment.completed',
    created_at: time,
    data: {
      transaction_id: settled.id,
      agent_id: 'buyer',
      amount: '4.02',
      token: 'USDC',
      chain: 'solana:EtWTRABZaYq6iMfeYKouRu166VU2xqa1',
      hash: settled.signature,
      status: 'confirmed',
    },
  });
  expect(hooks.agentwallex.receiver.events().map((body) => body.type)).toEqual([
    'policy.violated',
    'payment.pending',
    'payment.completed',
    'policy.violated',
    'agent.frozen',
  ]);
});

test('x402layer needs only a URL, and its test sale passes the receiver after a rotation', async () => {
  const receiver = await startReceiver();
  const { id, events } = await org.post('/api/webhooks', { url: receiver.url });
  const { signing_secret } = await org.patch(`/api/webhooks/${id}`, { rotate_secret: true });
  await org.post('/v1/webhooks/test', { webhookId: id, type: 'payment.succeeded' });
  const request = await eventually(() => receiver.requests[0]);
  expect(events).toEqual(['*']);
  expect(verifiers.x402layer(signing_secret, request)).toBe(true);
  expect(request.json).toMatchObject({
    event: 'payment.succeeded',
    test: true,
    data: { source: 'endpoint', currency: 'USDC', network: 'solana', status: 'settled' },
  });
});

test("Fixer's sample verifier passes only with signature_prefix false", async () => {
  const { receiver, webhook } = hooks.fixer;
  expect(verifyAsFixerSample(webhook.signing_secret, receiver.requests[0])).toBe(false);
  await org.patch(`/v1/webhooks/${webhook.id}`, { signature_prefix: false });
  await org.post(`/v1/webhooks/${webhook.id}/test`);
  await receiver.arrived('ping');
  expect(verifyAsFixerSample(webhook.signing_secret, receiver.requests.at(-1))).toBe(true);
});
