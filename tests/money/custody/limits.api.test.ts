import { randomAddress } from '../../support/api.js';
import { chainOf } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { calendarAfter } from '../../support/product/money.js';
import { newPayee, startMppSeller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newBaseAgent } from '../base/agent.js';

const times = (count, work) => Array.from({ length: count }, work);
const ruleOf = ({ payment }) => payment.violation?.rule ?? payment.status;

async function tally(org) {
  const outcomes = (await org.all('/v1/payments')).map((payment) => ruleOf({ payment }));
  return Object.fromEntries(
    [...new Set(outcomes)].map((name) => [name, outcomes.filter((one) => one === name).length]),
  );
}

test('racing payments of every kind stop exactly at a monthly budget, which counts what was spent before it was set', async () => {
  const agent = await newBaseAgent(shared, { ledger: 'compact', policy: { high_value_threshold: '1.5' } });
  await agent.pay('2');
  await agent.org.patch(`/v1/policies/${agent.wallet.policy_id}`, { monthly_budget: '9' });

  await Promise.all([
    ...times(5, () => agent.pay('1')),
    ...times(3, () => agent.payOnBase('1')),
    agent.batch(Array(4).fill({ amount: '1' })),
  ]);

  await eventually(async () => !(await tally(agent.org)).pending);
  expect(await tally(agent.org)).toEqual({ settled: 8, monthly_budget: 5 });
});

test("racing wallets stop exactly at the organisation's budget", async () => {
  const org = await newOrg(shared);
  const wallets = await Promise.all(
    ['records', 'records', 'compact', 'compact'].map((ledger) => org.newWallet({ ledger })),
  );
  await org.patch('/v1/org', { daily_budget: '11' });
  const payments = Array(4).fill({ to: org.payee, amount: '1' });

  await Promise.all([
    ...wallets.flatMap((wallet) => times(5, () => org.pay(wallet, '1'))),
    org.post('/v1/payment-batches', { agent_id: wallets[3].id, payments }),
  ]);

  expect(await tally(org)).toEqual({ settled: 11, org_budget: 13 });
  expect(
    (await org.post('/v1/policies/check', { agent_id: wallets[0].id, amount: '1' })).violation.rule,
  ).toBe('org_budget');
  expect(await org.patch('/v1/org', { name: 'Kept' })).toMatchObject({
    daily_budget: '11.00',
    daily_spend: '11.00',
  });
  await org.patch('/v1/org', { daily_budget: null });
  expect(ruleOf(await org.pay(wallets[0], '1'))).toBe('settled');
});

test('a month and a day turn at midnight UTC, and a refund goes back only to the one that was charged', () => {
  const at = (time) => Date.parse(time) / 1000;
  const spent = ({ utc_day_spend, utc_month_spend }) => [utc_day_spend, utc_month_spend];
  const first = calendarAfter(
    { utc_day: 0n, utc_day_spend: 0n, utc_month: 0n, utc_month_spend: 0n },
    5n,
    at('2028-02-28T23:59:59Z'),
  );
  const leap = calendarAfter(first, 3n, at('2028-02-29T00:00:00Z'));

  expect(spent(leap)).toEqual([3n, 8n]);
  expect(spent(calendarAfter(leap, -5n, at('2028-02-28T23:59:59Z')))).toEqual([3n, 3n]);
  expect(spent(calendarAfter(leap, 1n, at('2028-03-01T00:00:00Z')))).toEqual([1n, 1n]);
});

test("only listed payees are paid, on either network, in every leg of a split and as an escrow's receiver", async () => {
  const [agent, other] = await Promise.all([newBaseAgent(shared, { policy: {} }), newPayee(shared)]);
  const { org, wallet } = agent;
  const seller = await startMppSeller(shared, { splits: [{ recipient: other, amount: '1' }] });
  const receiver = await org.newWallet({ funds: null });
  await org.patch(`/v1/policies/${wallet.policy_id}`, {
    allowed_payees: [org.payee, agent.payee.toLowerCase(), seller.payTo],
  });

  const made = await Promise.all([
    agent.pay('1'),
    agent.payOnBase('1'),
    agent.pay('1', { to: randomAddress() }),
    agent.buy(seller.url),
  ]);
  const escrow = await org.send('POST', '/v1/escrows', {
    agent_id: wallet.id,
    to_agent_id: receiver.id,
    amount: '1',
    timeout_seconds: 60,
  });

  expect(made.map(ruleOf)).toEqual(['settled', 'settled', 'payee_not_allowed', 'payee_not_allowed']);
  expect([made[3].payment.violation.attempted, escrow.body.error.escrow.violation.attempted]).toEqual([
    other,
    receiver.address,
  ]);
  await seller.close();
});

test('a wildcard covers subdomains only, the block-list comes first, and the program agrees', async () => {
  const org = await newOrg(shared);
  const policy = {
    allowed_domains: ['*.Example.com'],
    blocked_domains: ['https://*.ads.example.com/'],
    high_value_threshold: '0',
  };
  const wallet = await org.newWallet({ policy });
  const expected = {
    'api.example.com': 'settled',
    'a.b.example.com': 'settled',
    'ads.example.com': 'settled',
    'x.ads.example.com': 'blocked_domain',
    'example.com': 'domain_not_allowed',
    'notexample.com': 'domain_not_allowed',
  };

  const outcomes = await Promise.all(
    Object.keys(expected).map(async (host) => [
      host,
      ruleOf(await org.pay(wallet, '1', { endpoint: `https://${host}/` })),
    ]),
  );

  expect(Object.fromEntries(outcomes)).toEqual(expected);
  for (const entry of [
    '*',
    'a.*.com',
    '*example.com',
    '*.10.0.0.1',
    'https//example.com',
    'https:/example.com',
    'htps:/example.com',
    'http;//example.com',
  ]) {
    const { error } = (await org.send('POST', '/v1/policies', { blocked_domains: ['fine.com', entry] })).body;
    expect([error.field, error.message]).toEqual([
      'blocked_domains[1]',
      expect.stringContaining(JSON.stringify(entry)),
    ]);
  }
});

test('freezing the organisation stops every wallet, new ones too, and unfreezing leaves those that were frozen', async () => {
  const org = await newOrg(shared);
  const [active, before, during] = await Promise.all(times(3, () => org.newWallet()));
  const statuses = async (...wallets) =>
    Promise.all(wallets.map(async ({ id }) => (await org.get(`/v1/wallets/${id}`)).status));
  await org.post(`/v1/wallets/${before.id}/freeze`);

  const [frozen, racing] = await Promise.all([
    org.post('/v1/org/freeze', { reason: 'Incident' }),
    org.newWallet({ funds: null }),
  ]);
  await org.post(`/v1/wallets/${during.id}/freeze`);

  expect(frozen).toMatchObject({ frozen: true, frozen_by: { type: 'key' } });
  expect([ruleOf(await org.pay(active, '1')), await statuses(racing)]).toEqual(['wallet_frozen', ['frozen']]);
  expect((await chainOf(shared).wallet(active.address)).isActive).toBe(false);
  expect((await org.send('POST', `/v1/wallets/${active.id}/unfreeze`)).body.error.code).toBe('org_frozen');
  await org.post('/v1/org/unfreeze');
  expect(await statuses(active, racing, before, during)).toEqual(['active', 'active', 'frozen', 'frozen']);
  expect(ruleOf(await org.pay(active, '1'))).toBe('settled');
});
