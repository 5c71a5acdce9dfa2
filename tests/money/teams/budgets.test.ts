import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { raw, sql } from '../../../src/platform/db/database.js';
import { randomBaseAddress } from '../../support/base.js';
import { startBaseMppSeller, startBaseX402Seller } from '../../support/base-sellers.js';
import { newOrg } from '../../support/org.js';
import { startMppSeller, startX402Seller } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { startTempoSeller } from '../../support/tempo.js';
import { eventually } from '../../support/wait.js';
import { expectCleanAudit } from '../base/agent.js';
import { newTempoAgent } from '../tempo/agent.js';

const stack = await startStack({ base: true, tempo: true, settings: { PURSER_RATE_LIMIT: '10000' } });
const { db } = stack.services;
afterAll(() => stack.stop());

const outcomeOf = ({ status, body }) => (status === 200 ? 'paid' : (body.error.rule ?? body.error.code));
const ruleOf = ({ payment }) => payment.violation?.rule ?? payment.status;

test('200 spends that race from ten wallets on every rail stop exactly at the monthly budget', async () => {
  const agent = await newTempoAgent(stack);
  const { org, hooks } = agent;
  await mintUsdcAt(stack.baseRpcUrl, (await org.get('/v1/org')).base.address, 100_000_000n);
  await org.post('/v1/teams', { name: 'red', monthly_budget: '20' });
  const price = 250_000n;
  const sellers = await Promise.all([
    startX402Seller(stack, { price }),
    startMppSeller(stack, { price }),
    startBaseX402Seller(stack, { price }),
    startBaseMppSeller(stack, { price }),
    startTempoSeller(stack),
  ]);
  const [x402, mpp, baseX402, baseMpp, tempoMpp] = sellers.map(({ url }) => ['/v1/pay', { endpoint: url }]);
  const direct = (to, network?) => ['/v1/payments', { to, network, amount: '0.25' }];
  const rails = [
    ['solana', 'records', direct(org.payee)],
    ['solana', 'compact', direct(org.payee)],
    [
      'solana',
      'records',
      ['/v1/escrows', { to_agent_id: agent.wallet.agent_id, amount: '0.25', timeout_seconds: 3600 }],
    ],
    ['solana', 'records', x402],
    ['solana', 'compact', mpp],
    ['base', 'records', direct(randomBaseAddress())],
    ['base', 'compact', baseX402],
    ['base', 'compact', baseMpp],
    ['tempo', 'compact', direct(randomBaseAddress(), 'tempo')],
    ['tempo', 'compact', tempoMpp],
  ];
  const spenders = await Promise.all(
    rails.map(async ([network, ledger, [path, body]]) => {
      const { id, agent_id } = await org.newWallet({ team: 'red', ledger, funds: null });
      await org.post(`/v1/wallets/${id}/fund`, { amount: '6', network });
      return () => org.send('POST', path, { agent_id, ...body });
    }),
  );
  const first = await Promise.all(spenders.map((spend) => spend()));
  expect(first.map(outcomeOf)).toEqual(Array(10).fill('paid'));

  await Promise.all(Array.from({ length: 200 }, (_, index) => spenders[index % 10]()));

  const spends = await eventually(async () => {
    const all = [...(await org.all('/v1/payments')), ...(await org.all('/v1/escrows'))];
    return all.every(({ status }) => status !== 'pending') && all;
  });
  const outcomes = spends.map(({ violation, failure }) => violation?.rule ?? failure?.code ?? 'paid');
  expect(outcomes.sort()).toEqual([...Array(80).fill('paid'), ...Array(130).fill('team_budget')]);
  expect((await org.get('/v1/teams/red')).spend.month).toEqual({
    spent: '20.00',
    reserved: '0.00',
    budget: '20.00',
    remaining: '0.00',
  });
  await hooks.arrived('budget.alert', 3);
  expect(
    (await org.all('/v1/events?type=budget.alert')).map(({ data }) => data.threshold_pct).sort(),
  ).toEqual([50, 75, 90]);
  await expectCleanAudit(stack.services, agent);
  await Promise.all(sellers.map((seller) => seller.close()));
}, 300_000);

test("a team does not wait for another team's budget", async () => {
  const org = await newOrg(stack);
  const [red] = await Promise.all(
    ['red', 'blue'].map((name) => org.post('/v1/teams', { name, monthly_budget: '5' })),
  );
  const [ofRed, ofBlue] = await Promise.all(['red', 'blue'].map((team) => org.newWallet({ team })));

  const waiting = await db.transaction(async (tx) => {
    await tx.run(sql`select pg_advisory_xact_lock(hashtextextended(${`budget/${red.id}`}, 0))`);
    const paid = org.pay(ofRed, '1');
    await eventually(() =>
      db.first(
        sql`select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`,
      ),
    );
    expect(ruleOf(await org.pay(ofBlue, '1'))).toBe('settled');
    return { paid };
  });

  expect(ruleOf(await waiting.paid)).toBe('settled');
});

test("budgets and their alerts start anew after a day's end, and after a month's", async () => {
  const org = await newOrg(stack);
  const team = await org.post('/v1/teams', {
    name: 'red',
    daily_budget: '2',
    monthly_budget: '3',
    budget_thresholds: [100],
  });
  const wallet = await org.newWallet({ team: 'red' });
  const pay = async (amount) => ruleOf(await org.pay(wallet, amount));
  const alerts = async () =>
    (await org.all('/v1/events?type=budget.alert')).map(({ data }) => data.period).reverse();
  /** What was counted in this period becomes that of the one before. */
  async function end(period) {
    const earlier = sql`extract(epoch from (to_timestamp(start) at time zone 'UTC') - ${`1 ${period}`}::interval)`;
    for (const [table, owner] of [
      ['team_spending', 'team_id'],
      ['budget_alerts', 'owner'],
    ]) {
      await db.run(
        sql`delete from ${raw(table)} where ${raw(owner)} = ${team.id} and period = ${period} and start < extract(epoch from date_trunc(${period}, now(), 'UTC'))`,
      );
      await db.run(
        sql`update ${raw(table)} set start = ${earlier} where ${raw(owner)} = ${team.id} and period = ${period}`,
      );
    }
  }

  expect([await pay('2'), await pay('0.01'), await alerts()]).toEqual(['settled', 'team_budget', ['day']]);
  await end('day');
  expect([await pay('1.01'), await pay('1'), await alerts()]).toEqual([
    'team_budget',
    'settled',
    ['day', 'month'],
  ]);
  await end('day');
  await end('month');
  expect([await pay('2'), await alerts()]).toEqual(['settled', ['day', 'month', 'day']]);
});

test('a spend stays with the team that it was made under, and a team with wallets cannot be deleted', async () => {
  const org = await newOrg(stack);
  for (const name of ['red', 'blue']) await org.post('/v1/teams', { name, monthly_budget: '5' });
  const wallet = await org.newWallet({ team: 'red', policy: { approval_threshold: '3' } });
  const { payment } = await org.pay(wallet, '4');
  expect((await org.send('DELETE', '/v1/teams/red')).status).toBe(409);

  await org.patch(`/v1/wallets/${wallet.id}`, { team: 'blue' });
  await org.post(`/v1/payments/${payment.id}/approve`);
  await org.pay(wallet, '2');
  await org.delete('/v1/teams/red');

  expect((await org.get('/v1/reports/spend?group_by=team')).data).toMatchObject([
    { team: 'red', amount: '4.00' },
    { team: 'blue', amount: '2.00' },
  ]);
});

test("an organisation's monthly budget and blocked domains bind every wallet, and an alert needs a budget", async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet();
  for (const [method, path, body] of [
    ['POST', '/v1/teams', { name: 'idle' }],
    ['PATCH', '/v1/org', {}],
  ])
    expect((await org.send(method, path, { ...body, budget_thresholds: [50] })).body.error.field).toBe(
      'budget_thresholds',
    );

  await org.patch('/v1/org', {
    monthly_budget: '2',
    budget_thresholds: [50],
    blocked_domains: ['*.bad.example'],
  });

  expect(ruleOf(await org.pay(wallet, '1', { endpoint: 'https://api.bad.example/' }))).toMatch(/domain/);
  expect([ruleOf(await org.pay(wallet, '2')), ruleOf(await org.pay(wallet, '0.01'))]).toEqual([
    'settled',
    'org_budget',
  ]);
  expect(await org.all('/v1/events?type=budget.alert')).toMatchObject([
    { data: { scope: 'org', period: 'month', spent: '2.00' } },
  ]);
});
