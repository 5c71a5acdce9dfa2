import { PublicKey } from '@solana/web3.js';
import { ASYNC } from '../../support/api.js';
import { newPayee } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { newBuyer } from './buy.js';
import { PRICE, startScriptedSeller } from './scripted-seller.js';

const setUp = (policy = undefined) => Promise.all([newBuyer(shared, policy), startScriptedSeller(shared)]);

test('parallel calls against a budget that fits three pay three, and the rest are recorded as blocked', async () => {
  const [buyer, seller] = await setUp({ daily_budget: '0.75' });

  const answers = await Promise.all(Array.from({ length: 6 }, () => buyer.buy(seller.url)));

  expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 200, 403, 403, 403]);
  const { payment } = answers.find(({ status }) => status === 403);
  expect(payment).toMatchObject({
    amount: '0.25',
    violation: { rule: 'daily_budget' },
    call: { outcome: 'unpaid' },
  });
  expect(await buyer.chain.entry(payment.record_address)).toMatchObject({ policyPassed: false });
  await Promise.all(answers.map((answer) => buyer.ended(answer.payment)));
  expect(seller.credentials).toHaveLength(3);
  await buyer.expectSpent(3n * PRICE);
});

test('a URL that the policy, the session or a freeze bars is never requested, and the attempt is announced', async () => {
  const [buyer, seller] = await setUp({ blocked_domains: ['localhost'] });
  const { org, wallet } = buyer;
  const session = await org.post('/v1/sessions', {
    agent_id: wallet.agent_id,
    budget: '1',
    ttl_seconds: 600,
    allowed_domains: ['api.example.com'],
  });

  const answers = [
    await buyer.buy(seller.url.replace('127.0.0.1', '127.0.0.1@LOCALHOST.')),
    await buyer.buy(seller.url, { session_id: session.id }),
    await org.post(`/v1/wallets/${wallet.id}/freeze`).then(() => buyer.buy(seller.url)),
  ];

  expect(answers.map(({ status, payment }) => [status, payment.violation.rule, payment.amount])).toEqual([
    [403, 'blocked_domain', '0.00'],
    [403, 'domain_not_allowed', '0.00'],
    [403, 'wallet_frozen', '0.00'],
  ]);
  expect(seller.requests).toEqual([]);
  const events = await buyer.hooks.arrived('payment.blocked', 3);
  expect(events.map(({ data }) => data)).toEqual(answers.map(({ payment }) => payment));
  expect(await buyer.chain.entry(answers[0].payment.record_address)).toMatchObject({ policyPassed: false });
});

test('a wallet that is short of funds fails the call as unpaid', async () => {
  const [buyer, seller] = await setUp({});
  seller.terms.amount = '10000001';

  const { status, payment } = await buyer.buy(seller.url);

  expect([status, payment.failure.code, payment.call.outcome]).toEqual([422, 'insufficient_funds', 'unpaid']);
});

test("a call counts against its session, and its record names its parent's", async () => {
  const [buyer, seller] = await setUp();
  const { org, wallet } = buyer;
  const session = await org.post('/v1/sessions', {
    agent_id: wallet.agent_id,
    budget: '0.40',
    ttl_seconds: 600,
  });
  const parent = await buyer.buy(seller.url, {}, ASYNC);

  const child = await buyer.buy(seller.url, { session_id: session.id, parent_id: parent.payment.id });
  const excess = await buyer.buy(seller.url, { session_id: session.id });

  const [first, second] = await Promise.all([parent, child].map(({ payment }) => buyer.ended(payment)));
  expect((await buyer.chain.entry(second.record_address)).parentPayment).toEqual(
    new PublicKey(first.record_address),
  );
  expect((await org.get(`/v1/payments/${first.id}/tree`)).total).toBe('0.50');
  expect(excess.payment.violation.rule).toBe('session_budget');
  expect((await org.get(`/v1/sessions/${session.id}`)).spent).toBe('0.25');
});

describe('a call that waits for approval', () => {
  async function waiting() {
    const [buyer, seller] = await setUp({ approval_threshold: '0.10', daily_budget: '10' });
    const { status, payment, response } = await buyer.buy(seller.url);
    expect([status, payment.status, response]).toEqual([202, 'awaiting_approval', null]);
    const decide = (action) => buyer.org.send('POST', `/v1/payments/${payment.id}/${action}`);
    const result = () => buyer.org.send('GET', `/v1/payments/${payment.id}/response`);
    return { buyer, seller, payment, decide, result };
  }

  test('pays the price as it is after approval, if that has fallen', async () => {
    const { buyer, seller, payment, decide, result } = await waiting();
    seller.terms.amount = '200000';

    await decide('approve');

    expect((await result()).body.response.body).toBe('content');
    const paid = await buyer.ended(payment);
    expect(paid.amount).toBe('0.20');
    await buyer.expectClosed(paid, 200_000n);
    await buyer.expectSpent(200_000n);
  });

  test.each([
    [
      'raises its price',
      async () => ({ amount: '250001' }),
      '0.250001 USDC is more than the earlier price of 0.25',
    ],
    ['names another payee', async () => ({ payTo: await newPayee(shared) }), 'and no longer'],
  ])('pays nothing to a seller that %s meanwhile', async (_name, changes, cause) => {
    const { buyer, seller, decide, result } = await waiting();
    Object.assign(seller.terms, await changes());

    await decide('approve');

    const { status, body } = await result();
    expect([status, body.error.message]).toEqual([502, expect.stringContaining(cause)]);
    expect(body.error.payment).toMatchObject({
      failure: { code: 'offer_changed' },
      call: { outcome: 'unpaid' },
    });
    expect(seller.credentials).toEqual([]);
    await buyer.expectSpent(0n);
  });

  test('gets the response for nothing if the URL has become free', async () => {
    const { buyer, seller, payment, decide, result } = await waiting();
    seller.onUnpaid = (response) => response.end('on the house');

    await decide('approve');

    expect((await buyer.ended(payment)).failure.code).toBe('offer_withdrawn');
    expect((await result()).body.response.body).toBe('on the house');
    await buyer.expectSpent(0n);
  });

  test('never calls the seller again once it is rejected', async () => {
    const { buyer, seller, decide, result } = await waiting();

    await decide('reject');

    expect((await result()).body.error.payment.violation.rule).toBe('approval_rejected');
    expect(seller.requests).toHaveLength(1);
    await buyer.expectSpent(0n);
  });
});
