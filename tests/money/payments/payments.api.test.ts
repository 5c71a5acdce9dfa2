import { createHash } from 'node:crypto';
import { PublicKey } from '@solana/web3.js';
import { Webhook } from 'standardwebhooks';
import { ASYNC, randomAddress } from '../../support/api.js';
import { chainOf } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { subscribe } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';

const chain = chainOf(shared);
const ENDPOINT = 'https://api.example.com/search?q=1';

function tally(answers) {
  const counts = {};
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

test('a settled payment moves exactly its amount to a payee that had no USDC account', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ funds: '10' });

  const { status, payment } = await org.pay(wallet, 4.02, {
    endpoint: ENDPOINT,
    protocol: 'mpp',
    memo: '₹ ñ 😊',
  });

  expect(status).toBe(200);
  expect(payment).toMatchObject({
    status: 'settled',
    amount: '4.02',
    memo: '₹ ñ 😊',
    endpoint: ENDPOINT,
    sequence: 1,
  });
  expect(await chain.balance(org.payee)).toBe(4_020_000n);
  expect(await chain.balance(wallet.address)).toBe(5_980_000n);
  expect(await chain.entry(payment.record_address)).toMatchObject({
    amountUsdc: 4_020_000n,
    policyPassed: true,
    protocol: 'mpp',
    reference: payment.id,
    payee: new PublicKey(org.payee),
    endpointHash: createHash('sha256').update(ENDPOINT).digest(),
  });
  expect((await chain.connection.getTransaction(payment.signature))?.slot).toBe(payment.slot);
  expect(await org.get(`/v1/wallets/${wallet.agent_id}`)).toMatchObject({
    balance: '5.98',
    daily_spend: '4.02',
    reserved: '0.00',
  });
  expect(await org.get(`/v1/payments/${payment.id}`)).toEqual(payment);
});

test('a blocked payment moves nothing and leaves a record that says so', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { per_payment_limit: '1.00' } });

  const { status, body, payment } = await org.pay(wallet, '1.000001');

  expect([status, body.error.code]).toEqual([403, 'policy_violation']);
  expect(payment).toMatchObject({
    status: 'blocked',
    violation: { rule: 'per_payment_limit', limit: '1.00', attempted: '1.000001' },
  });
  expect(await chain.entry(payment.record_address)).toMatchObject({
    policyPassed: false,
    outcome: 'violation',
  });
  expect(await chain.balance(wallet.address)).toBe(100_000_000n);
  expect((await org.pay(wallet, '1.00')).status).toBe(200);
});

test('the standardwebhooks package verifies the webhooks of both', async () => {
  const org = await newOrg(shared);
  const receiver = await subscribe(org, ['payment.settled', 'payment.blocked']);
  const wallet = await org.newWallet({ policy: { per_payment_limit: '1' } });
  const payments = [(await org.pay(wallet, '1')).payment, (await org.pay(wallet, '2')).payment];

  await receiver.arrived('payment.blocked');

  const verifier = new Webhook(receiver.webhook.signing_secret);
  const verified = receiver.requests.map(({ raw, headers }) => verifier.verify(raw, headers));
  expect(verified).toMatchObject([
    { type: 'payment.settled', agent_id: wallet.agent_id, data: payments[0] },
    { type: 'payment.blocked', agent_id: wallet.agent_id, data: payments[1] },
  ]);
});

test('a budget of 50 lets exactly 50 of 200 simultaneous payments through', async () => {
  const org = await newOrg(shared);
  // Each is below the threshold at which the program would step in, so this is the gateway's own work.
  const wallet = await org.newWallet({ funds: '500', policy: { daily_budget: '50' } });

  await Promise.all(Array.from({ length: 200 }, () => org.pay(wallet, '1', {}, ASYNC)));
  await eventually(async () => (await org.get('/v1/payments?status=pending')).data.length === 0, 100_000);

  const payments = await org.all('/v1/payments');
  expect(tally(payments)).toEqual({ settled: 50, blocked: 150 });
  expect(await chain.balance(org.payee)).toBe(50_000_000n);
  const blocked = payments.filter(({ status }) => status === 'blocked');
  expect(blocked.filter(({ record_address }) => record_address)).toHaveLength(60);
  expect(
    blocked.filter(({ record_address, sequence }) => record_address === null && sequence === null),
  ).toHaveLength(90);
  expect(await chain.wallet(wallet.address)).toMatchObject({ dailySpend: 50_000_000n, totalPayments: 110n });
});

test('parallel payments can spend a balance to the last unit and no further', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ funds: '8' });

  const answers = await Promise.all(Array.from({ length: 12 }, () => org.pay(wallet, '1')));

  expect(tally(answers)).toEqual({ 200: 8, 422: 4 });
  expect(answers.find(({ status }) => status === 422)?.body.error).toMatchObject({
    code: 'insufficient_funds',
    payment: { status: 'failed' },
  });
  expect(await chain.balance(wallet.address)).toBe(0n);
});

test('ten raced requests with one Idempotency-Key pay once, and another body is a 409', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet();
  const headers = { 'idempotency-key': 'order-1' };

  const answers = await Promise.all(Array.from({ length: 10 }, () => org.pay(wallet, '1.50', {}, headers)));

  expect(tally(answers)).toEqual({ 200: 10 });
  expect(new Set(answers.map(({ text }) => text)).size).toBe(1);
  expect((await org.pay(wallet, 1.5, {}, headers)).payment.id).toBe(answers[0].payment.id);
  expect((await org.pay(wallet, '2', {}, headers)).body.error.code).toBe('idempotency_conflict');
  expect(await chain.balance(org.payee)).toBe(1_500_000n);
});

test('domains are compared however they are spelt, and the block-list comes first', async () => {
  const org = await newOrg(shared);
  const allowed_domains = ['https://API.Example.com:8443/v1?x=1', 'bücher.example.', 'both.example'];
  const wallet = await org.newWallet({
    policy: { allowed_domains, blocked_domains: ['both.example'], high_value_threshold: 0 },
  });
  const ruleFor = async (endpoint) => (await org.pay(wallet, '1', { endpoint })).payment.violation?.rule;

  expect(await ruleFor('https://api.EXAMPLE.com./x')).toBeUndefined();
  expect(await ruleFor('http://xn--bcher-kva.example:81/')).toBeUndefined();
  expect(await ruleFor('https://both.example')).toBe('blocked_domain');
  expect(await ruleFor('https://api.example.com@other.example/')).toBe('domain_not_allowed');
  expect(await ruleFor(undefined)).toBe('domain_not_allowed');
});

test('the rate limit answers 429 with Retry-After and its own event', async () => {
  const org = await newOrg(shared);
  const receiver = await subscribe(org);
  const wallet = await org.newWallet({ policy: { rate_limit: { calls: 2, window_seconds: 3600 } } });

  const answers = await Promise.all([1, 2, 3].map(() => org.pay(wallet, '1')));

  expect(tally(answers)).toEqual({ 200: 2, 429: 1 });
  const limited = answers.find(({ status }) => status === 429);
  expect(limited?.body.error.code).toBe('rate_limited');
  expect(Number(limited?.headers.get('retry-after'))).toBeGreaterThan(3400);
  expect((await receiver.arrived('payment.rate_limited'))[0].data.violation.rate).toMatchObject({
    calls: 2,
    calls_in_window: 2,
  });
});

test('each budget threshold and a low balance are announced once, after the payment that crossed them', async () => {
  const org = await newOrg(shared);
  const receiver = await subscribe(org, ['payment.settled', 'budget.threshold', 'wallet.low_balance']);
  const wallet = await org.newWallet({ funds: '12', policy: { daily_budget: '10' } });

  for (const amount of ['4', '4', '0.5', '1.5']) await org.pay(wallet, amount);

  await receiver.arrived('budget.threshold', 3);
  const story = receiver.events().map(({ type, data }) => data.threshold_pct ?? type.split('.')[1]);
  expect(story).toEqual(['settled', 'settled', 50, 75, 'low_balance', 'settled', 'settled', 90]);
});

test('a check answers as a payment would, and spends and records nothing', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { daily_budget: '5' } });
  const check = (amount) =>
    org.post('/v1/policies/check', { agent_id: wallet.agent_id, to: org.payee, amount });

  expect(await check('5')).toMatchObject({ allowed: true, violation: null });
  expect(await check('5.01')).toMatchObject({ allowed: false, violation: { rule: 'daily_budget' } });
  expect((await org.get('/v1/payments')).data).toEqual([]);
  expect((await chain.wallet(wallet.address)).totalPayments).toBe(0n);
});

test('a payee that would lose the money is refused', async () => {
  const org = await newOrg(shared);
  const [wallet, other] = [await org.newWallet(), await org.newWallet({ funds: null })];

  for (const [to, cause] of [
    [other.token_account, /token account/],
    [wallet.address, /own address/],
    [shared.programId, /a program/],
  ]) {
    const { status, body } = await org.pay(wallet, '1', { to });
    expect([status, body.error.message]).toEqual([400, expect.stringMatching(cause)]);
  }
  expect(await chain.balance(wallet.address)).toBe(100_000_000n);
});

test('a tree totals a job across agents, and each record names its parent', async () => {
  const org = await newOrg(shared);
  const [planner, scout] = [
    await org.newWallet(),
    await org.newWallet({ policy: { per_payment_limit: '3' } }),
  ];
  const root = (await org.pay(planner, '1', {}, ASYNC)).payment;
  const child = (await org.pay(scout, '2', { parent_id: root.id })).payment;
  const blocked = (await org.pay(scout, '4', { parent_id: root.id })).payment;
  await org.pay(planner, '0.25', { parent_id: child.id, to: randomAddress() });

  const tree = await org.get(`/v1/payments/${root.id}/tree`);

  expect(tree).toMatchObject({
    total: '3.25',
    children: [
      { id: child.id, total: '2.25', children: [{ total: '0.25', children: [] }] },
      { id: blocked.id, total: '0.00' },
    ],
  });
  for (const { record_address } of [child, blocked]) {
    expect((await chain.entry(record_address))?.parentPayment?.toBase58()).toBe(tree.record_address);
  }
});

test('a parent that can never have a record is a 400', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ funds: '1' });
  const failed = (await org.pay(wallet, '2')).payment;

  for (const parent_id of [failed.id, 'pay_unknown']) {
    const { status, body } = await org.pay(wallet, '1', { parent_id });
    expect([status, body.error.field]).toEqual([400, 'parent_id']);
  }
});
