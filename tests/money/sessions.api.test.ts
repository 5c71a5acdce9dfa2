import { sql } from '../../src/platform/db/database.js';
import { newOrg, withDatabase } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { withTemporal } from '../support/temporal.js';

async function openSession(fields, policy = undefined) {
  const org = await newOrg(shared);
  const receiver = await subscribe(org, ['session.expired']);
  const wallet = await org.newWallet({ policy });
  const session = await org.post('/v1/sessions', {
    agent_id: wallet.agent_id,
    budget: '3',
    ttl_seconds: 3600,
    ...fields,
  });
  const ruleFor = async (amount, more = {}) =>
    (await org.pay(wallet, amount, { session_id: session.id, ...more })).payment.violation?.rule;
  return { org, receiver, wallet, session, ruleFor };
}

test('parallel payments stop at the budget, and its end is announced once', async () => {
  const { org, receiver, session, ruleFor } = await openSession({});
  expect(await ruleFor('3.01')).toBe('session_budget');

  const rules = await Promise.all([1, 2, 3, 4, 5, 6].map(() => ruleFor('1')));

  expect(rules.filter((rule) => rule === undefined)).toHaveLength(3);
  expect(await org.delete(`/v1/sessions/${session.id}`)).toMatchObject({
    spent: '3.00',
    status: 'expired',
    end_reason: 'budget_used',
  });
  await withTemporal(shared, (client) => client.workflow.result(session.workflow_id));
  await receiver.arrived('session.expired');
  expect((await org.all('/v1/events')).filter(({ type }) => type === 'session.expired')).toHaveLength(1);
});

test('a session ends when its time is up', async () => {
  const { receiver, session, ruleFor } = await openSession({ ttl_seconds: 1 });

  expect((await receiver.arrived('session.expired'))[0].data).toMatchObject({
    id: session.id,
    end_reason: 'time_up',
  });
  expect(await ruleFor('1')).toBe('session_expired');
});

test('closing a session whose timer is late does not change why it ended', async () => {
  const { org, session } = await openSession({});
  await withDatabase(shared, (db) =>
    db.run(sql`update sessions set expires_at = now() - interval '1 second' where id = ${session.id}`),
  );

  for (const request of [org.get, org.delete]) {
    expect(await request(`/v1/sessions/${session.id}`)).toMatchObject({ end_reason: 'time_up' });
  }
});

test("a session narrows the wallet's policy and never widens it", async () => {
  const policy = { per_payment_limit: '2', allowed_domains: ['a.example', 'b.example'] };
  const { ruleFor } = await openSession({ allowed_domains: ['b.example', 'c.example'] }, policy);

  expect(await ruleFor('1', { endpoint: 'https://a.example' })).toBe('domain_not_allowed');
  expect(await ruleFor('1', { endpoint: 'https://c.example' })).toBe('domain_not_allowed');
  expect(await ruleFor('3', { endpoint: 'https://b.example' })).toBe('per_payment_limit');
  expect(await ruleFor('1', { endpoint: 'https://b.example' })).toBeUndefined();
});

test("another agent's session cannot be spent", async () => {
  const { org, session } = await openSession({});

  const { status, body } = await org.pay(await org.newWallet(), '1', { session_id: session.id });

  expect([status, body.error.field]).toEqual([400, 'session_id']);
});
