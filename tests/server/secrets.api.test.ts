import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { raw, sql } from '../../src/platform/db/database.js';
import { newOrg, withDatabase } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { historyText, withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

function databaseText() {
  return withDatabase(shared, async (db) => {
    const tables = await db.rows(sql`select tablename from pg_tables where schemaname = 'public'`);
    const rows = await Promise.all(
      tables.map(({ tablename }) => db.rows(sql`select t::text from ${raw(tablename)} t`)),
    );
    return JSON.stringify(rows);
  });
}

test('no secret, key or full URL reaches a history, a log or the database in the clear', async () => {
  const org = await newOrg(shared);
  const receiver = await startReceiver((_request, response) => response.writeHead(500).end('reply-token'));
  const webhook = await org.post('/v1/webhooks', {
    url: `${receiver.url}/path-token?query-token`,
    events: ['payment.settled', 'payment.blocked'],
    headers: { authorization: 'header-token' },
  });
  const wallet = await org.newWallet({ agent_id: 'secretive', policy: { per_payment_limit: '1' } });
  const agent = await org.asAgent(wallet);
  const fields = { endpoint: 'https://api.example.com/endpoint-token?key=endpoint-token' };
  const payments = [
    (await agent.pay(wallet, '1', fields)).payment,
    (await agent.pay(wallet, '2', fields)).payment,
  ];
  const failing = await eventually(async () =>
    (await org.all(`/v1/webhooks/${webhook.id}/deliveries`)).find(
      ({ attempts, workflow_id }) => attempts.length > 1 && workflow_id,
    ),
  );

  const histories = await withTemporal(shared, (client) =>
    Promise.all([...payments, failing].map(({ workflow_id }) => historyText(client, workflow_id))),
  );
  const logs = ['purser.log', 'worker.out']
    .map((name) => readFileSync(join(shared.dataDir, name), 'utf8'))
    .join('');
  const database = await databaseText();
  await org.delete(`/v1/webhooks/${webhook.id}`);

  expect(histories[0]).toContain('api.example.com');
  expect(logs).toContain('/v1/payments');
  expect(database).toContain(payments[0].id);
  const secrets = [
    org.key,
    agent.key,
    webhook.signing_secret,
    shared.env.PURSER_MASTER_KEY,
    shared.databaseUrl,
  ];
  const tokens = ['path', 'query', 'header', 'endpoint'].map((name) => `${name}-token`);
  const everything = [...histories, logs, database].join('\n');
  expect([...secrets, ...tokens].filter((secret) => everything.includes(secret))).toEqual([]);
  // A delivery's history has the start of a failed reply, for the operator who asks why.
  expect(logs + database).not.toContain('reply-token');
});

test('a payment reads as three named steps, and is found by agent, outcome and event', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ agent_id: `findable-${org.id}` });
  const { payment } = await org.pay(wallet, '1.5');

  await withTemporal(shared, async (client) => {
    await client.workflow.result(payment.workflow_id);
    const history = await historyText(client, payment.workflow_id);
    expect(history).toMatch(/Check the policy and reserve.*Settle 1\.50 USDC on Solana.*Deliver webhooks/s);
    const event = (await org.all('/v1/events')).find(({ type }) => type === 'payment.settled');
    const query = `AgentId = "${wallet.agent_id}" and Outcome = "settled" and EventId = "${event.id}"`;
    await eventually(async () => (await client.workflow.count(query)).count === 1);
  });
});
