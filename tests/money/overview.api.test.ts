import { overview } from '../../src/contracts/schemas/overview.js';
import { sql } from '../../src/platform/db/database.js';
import { newOrg, withDatabase } from '../support/org.js';
import { shared } from '../support/shared.js';

const NOTHING = { spent: '0.00', settled: 0, blocked: 0, failed: 0 };

test('a new organisation has a full series of zeros', async () => {
  const org = await newOrg(shared);

  const answer = overview.parse(await org.get('/v1/overview'));

  expect(answer).toMatchObject({ period: '24h', interval: 'hour', totals: NOTHING, budgets: [] });
  expect(answer.wallets).toEqual({ count: 0, frozen: 0, balance: '0.00', total_balance: '0.00' });
  expect(answer.series).toEqual(Array(24).fill({ ...NOTHING, start: expect.stringMatching(/:00:00.000Z$/) }));
});

test("parallel payments are totalled exactly, by outcome, and stay out of another organisation's overview", async () => {
  const [org, other] = await Promise.all([newOrg(shared), newOrg(shared)]);
  const [tight, free] = await Promise.all([
    org.newWallet({ agent_id: 'tight', policy: { daily_budget: '0.5' } }),
    org.newWallet({ agent_id: 'free', funds: '10' }),
  ]);

  await Promise.all([
    ...Array.from({ length: 7 }, () => org.pay(tight, '0.1')),
    org.pay(free, '2.000001'),
    org.pay(free, '50'),
  ]);

  const answer = await org.get('/v1/overview');
  expect(answer.totals).toEqual({ spent: '2.500001', settled: 6, blocked: 2, failed: 1 });
  expect(answer.wallets).toEqual({ count: 2, frozen: 0, balance: '107.499999', total_balance: '107.499999' });
  expect(answer.budgets).toEqual([
    { wallet_id: tight.id, agent_id: 'tight', daily_spend: '0.50', reserved: '0.00', daily_budget: '0.50' },
    { wallet_id: free.id, agent_id: 'free', daily_spend: '2.000001', reserved: '0.00', daily_budget: null },
  ]);
  expect((await other.get('/v1/overview')).totals).toEqual(NOTHING);
});

test('an older payment counts on its own day, and a closed window uses no budget', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { daily_budget: '5' } });
  await org.pay(wallet, '3');

  const { created_at } = await withDatabase(shared, async (db) => {
    await db.run(
      sql`update wallets set daily_window_start = daily_window_start - 864000 where id = ${wallet.id}`,
    );
    return db.one(sql`
      update payments set created_at = created_at - interval '10 days'
      where wallet_id = ${wallet.id} returning created_at`);
  });

  const month = await org.get('/v1/overview?period=30d');
  expect(month.series).toHaveLength(30);
  expect(month.series.filter(({ settled }) => settled > 0)).toEqual([
    {
      ...NOTHING,
      spent: '3.00',
      settled: 1,
      start: `${created_at.toISOString().slice(0, 10)}T00:00:00.000Z`,
    },
  ]);
  expect(month.budgets).toMatchObject([{ daily_spend: '0.00', daily_budget: '5.00' }]);
  expect((await org.get('/v1/overview?period=7d')).totals).toEqual(NOTHING);
});

test('an agent key and an unknown period are refused', async () => {
  const org = await newOrg(shared);
  const agent = await org.asAgent(await org.newWallet({ funds: null }));

  expect((await agent.send('GET', '/v1/overview')).status).toBe(403);
  expect((await org.send('GET', '/v1/overview?period=1y')).body.error).toMatchObject({ field: 'period' });
});
