import { startX402Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { micro, statementProblems } from '../../support/statements.js';
import { newBaseAgent } from '../base/agent.js';

const agent = await newBaseAgent(shared, { metadata: { project: 'atlas' } });
const { org, wallet } = agent;
const seller = await startX402Seller(shared);
afterAll(() => Promise.all([seller.close(), agent.hooks.close()]));

await org.post('/v1/teams', { name: '=red' });
await agent.change({ team: '=red' });
const loner = await org.newWallet({ ledger: 'compact', policy: { per_payment_limit: '5' } });
await Promise.all([
  agent.pay('1.000001', { metadata: { job: 'a' } }),
  agent.payOnBase('2', { metadata: { job: 'b' } }),
  agent.buy(seller.url),
  org.pay(loner, '4'),
  org.pay(loner, '6'),
]);

const paidIn = ({ lines }) =>
  -lines.filter(({ kind }) => kind === 'payment').reduce((sum, { amount }) => sum + micro(amount), 0n);

test.each([
  '',
  'team',
  'agent',
  'domain',
  'payee',
  'network',
  'day',
  'month',
  'metadata[job]',
  'team,network,day',
])("the report by %j adds up to the statement's payments", async (groups) => {
  const { data, total } = await org.get(`/v1/reports/spend${groups && `?group_by=${groups}`}`);

  expect([total, data.reduce((sum, { count }) => sum + count, 0)]).toEqual(['7.010001', 4]);
  expect(data.reduce((sum, { amount }) => sum + micro(amount), 0n)).toBe(
    paidIn(await org.get('/v1/statement?scope=org')),
  );
});

test('so does that of any period, and of a team', async () => {
  const { lines } = await org.get('/v1/statement?scope=org');
  for (const { at } of lines) {
    for (const period of [`since=${at}`, `until=${at}`])
      expect(micro((await org.get(`/v1/reports/spend?${period}`)).total)).toBe(
        paidIn(await org.get(`/v1/statement?scope=org&${period}`)),
      );
  }
  expect(micro((await org.get('/v1/reports/spend?team=%3Dred')).total)).toBe(
    paidIn(await org.get('/v1/statement?scope=team&team=%3Dred')),
  );
});

test("moves inside a statement's scope cancel out, and its pages make up the whole", async () => {
  const whole = await org.get('/v1/statement?scope=org');
  expect([statementProblems(whole), whole.lines.filter(({ kind }) => kind === 'funding')]).toEqual([[], []]);

  const lines = [];
  for (let cursor = ''; cursor !== null; ) {
    const page = await org.get(`/v1/statement?scope=org&limit=2${cursor && `&cursor=${cursor}`}`);
    expect([page.total_out, page.closing_balance]).toEqual([whole.total_out, whole.closing_balance]);
    lines.push(...page.lines);
    cursor = page.next_cursor;
  }

  expect(lines).toEqual(whole.lines);
});

test("a report as CSV keeps users' text as text, and an unknown group is named", async () => {
  const { text } = await org.send('GET', '/v1/reports/spend?group_by=team,agent&format=csv');

  expect(text).toMatch(
    new RegExp(`^team,agent,amount,count,.*\\n"?'=red"?,${wallet.agent_id},3.010001,3,`, 's'),
  );
  expect((await org.send('GET', '/v1/reports/spend?group_by=teem')).body.error.message).toContain('"teem"');
});

test('only an empty wallet is archived, which revokes its keys and hides it', async () => {
  const empty = await org.newWallet({ funds: null });
  const client = await org.asAgent(empty);
  expect((await org.send('POST', `/v1/wallets/${wallet.id}/archive`)).status).toBe(409);

  await org.post(`/v1/wallets/${empty.id}/archive`);

  expect((await client.send('GET', '/v1/wallets')).status).toBe(401);
  expect((await org.all('/v1/wallets')).map(({ id }) => id)).not.toContain(empty.id);
  expect((await org.send('POST', `/v1/wallets/${empty.id}/fund`, { amount: '1' })).status).toBe(409);
});
