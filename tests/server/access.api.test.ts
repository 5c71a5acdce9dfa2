import { sql } from '../../src/platform/db/database.js';
import { apiClient } from '../support/api.js';
import { newOrg, withDatabase } from '../support/org.js';
import { shared } from '../support/shared.js';

test('a key is taken from either header, and a missing, wrong or revoked one is a 401', async () => {
  const org = await newOrg(shared);
  const { id, key } = await org.post('/v1/keys', { role: 'admin' });
  const statusWith = async (headers) => (await fetch(`${shared.apiUrl}/v1/wallets`, { headers })).status;

  expect([
    await statusWith({ 'x-api-key': key }),
    await statusWith({ authorization: `bearer ${key}` }),
  ]).toEqual([200, 200]);
  expect([await statusWith({}), await statusWith({ 'x-api-key': `${key}0` })]).toEqual([401, 401]);
  expect((await org.send('GET', '/v1/keys')).text).not.toContain(key);
  await org.delete(`/v1/keys/${id}`);
  expect(await statusWith({ 'x-api-key': key })).toBe(401);
  const last = await org.get('/v1/keys/current');
  expect((await org.send('DELETE', `/v1/keys/${last.id}`)).body.error.code).toBe('last_admin_key');
});

const inHours = (hours: number) => new Date(Date.now() + hours * 3_600_000).toISOString();

test('the last permanent admin key is not revoked in favour of one that expires, also in a race', async () => {
  const org = await newOrg(shared, 0n);
  const expiring = await org.post('/v1/keys', { role: 'admin', expires_at: inHours(1) });
  const permanent = [await org.get('/v1/keys/current'), await org.post('/v1/keys', { role: 'admin' })];
  await org.post('/v1/keys', { role: 'approver' });
  const admin = apiClient(shared.apiUrl, expiring.key);

  const answers = await Promise.all(permanent.map(({ id }) => admin.send('DELETE', `/v1/keys/${id}`)));

  expect(answers.map(({ body }) => body.error?.code ?? 'revoked').sort()).toEqual([
    'last_admin_key',
    'revoked',
  ]);
  await admin.delete(`/v1/keys/${expiring.id}`);
});

test('where every admin key expires, the one that lasts longest is not revoked', async () => {
  const org = await newOrg(shared, 0n);
  const [sooner, later] = await Promise.all(
    [1, 2].map((hours) => org.post('/v1/keys', { role: 'admin', expires_at: inHours(hours) })),
  );
  // As 1.1.0 allowed.
  await withDatabase(shared, (db) =>
    db.run(sql`update api_keys set revoked_at = now() where org_id = ${org.id} and expires_at is null`),
  );
  const admin = apiClient(shared.apiUrl, later.key);

  expect((await admin.send('DELETE', `/v1/keys/${later.id}`)).body.error?.code).toBe('last_admin_key');
  await admin.delete(`/v1/keys/${sooner.id}`);
});

test('an agent key cannot raise its own limits', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { approval_threshold: '1' } });
  const agent = await org.asAgent(wallet);
  const waiting = (await agent.pay(wallet, '1')).payment;

  for (const [method, path, body] of [
    ['PATCH', `/v1/policies/${wallet.policy_id}`, { approval_threshold: null }],
    ['DELETE', `/v1/policies/${wallet.policy_id}`],
    ['POST', '/v1/policies', {}],
    ['PATCH', `/v1/wallets/${wallet.id}`, { policy_id: null }],
    ['POST', '/v1/wallets', { agent_id: 'mine' }],
    ['POST', `/v1/wallets/${wallet.id}/fund`, { amount: '1' }],
    ['POST', `/v1/wallets/${wallet.id}/withdraw`, { amount: '1', to: agent.payee }],
    ['POST', `/v1/wallets/${wallet.id}/unfreeze`],
    ['POST', `/v1/payments/${waiting.id}/approve`],
    ['POST', '/v1/keys', { role: 'admin' }],
    ['GET', '/v1/webhooks'],
    ['PATCH', '/v1/org', {}],
  ]) {
    expect([method, path, (await agent.send(method, path, body)).status]).toEqual([method, path, 403]);
  }
});

test('an agent key pays and reads for its own wallet only', async () => {
  const org = await newOrg(shared);
  const [own, other] = [await org.newWallet({ policy: {} }), await org.newWallet({ policy: {} })];
  const agent = await org.asAgent(own);
  const headers = { 'idempotency-key': 'same' };
  const foreign = (await org.pay(other, '1', {}, headers)).payment;

  const paid = await agent.post('/v1/payments', { to: org.payee, amount: '1' }, headers);

  expect(paid.agent_id).toBe(own.agent_id);
  expect((await agent.pay(other, '1')).status).toBe(403);
  expect(
    (
      await agent.send(
        'POST',
        '/v1/payments',
        { to: org.payee, amount: '1' },
        { 'x-agent-id': other.agent_id },
      )
    ).status,
  ).toBe(403);
  expect((await agent.send('GET', `/v1/payments/${foreign.id}`)).status).toBe(404);
  expect((await agent.send('GET', `/v1/payments?agent_id=${other.agent_id}`)).status).toBe(403);
  for (const [list, id] of [
    ['payments', paid.id],
    ['wallets', own.id],
    ['policies', own.policy_id],
  ]) {
    expect((await agent.all(`/v1/${list}`)).map((item) => item.id)).toEqual([id]);
  }
});

test("one organisation cannot see or use another's objects, and both can use one agent_id", async () => {
  const [org, stranger] = [await newOrg(shared), await newOrg(shared)];
  const wallet = await org.newWallet({ agent_id: 'same', policy: { approval_threshold: '1' } });
  const payment = (await org.pay(wallet, '1')).payment;
  const session = await org.post('/v1/sessions', { agent_id: 'same', budget: '1', ttl_seconds: 60 });
  const key = await org.get('/v1/keys/current');

  for (const [method, path, body] of [
    ['GET', `/v1/wallets/${wallet.id}`],
    ['GET', '/v1/wallets/same'],
    ['POST', `/v1/wallets/${wallet.id}/withdraw`, { amount: '1' }],
    ['POST', `/v1/wallets/${wallet.id}/freeze`],
    ['GET', `/v1/policies/${wallet.policy_id}`],
    ['PATCH', `/v1/policies/${wallet.policy_id}`, { name: 'Mine' }],
    ['POST', '/v1/wallets', { agent_id: 'x', policy_id: wallet.policy_id }],
    ['POST', '/v1/payments', { agent_id: wallet.id, to: org.payee, amount: '1' }],
    ['GET', `/v1/payments/${payment.id}`],
    ['GET', `/v1/payments/${payment.id}/tree`],
    ['POST', `/v1/payments/${payment.id}/approve`],
    ['DELETE', `/v1/sessions/${session.id}`],
    ['DELETE', `/v1/keys/${key.id}`],
    ['POST', '/v1/keys', { role: 'agent', agent_id: wallet.id }],
  ]) {
    expect([method, path, (await stranger.send(method, path, body)).status]).toEqual([method, path, 404]);
  }
  for (const list of ['wallets', 'policies', 'payments', 'sessions'])
    expect(await stranger.all(`/v1/${list}`)).toEqual([]);
  expect((await stranger.newWallet({ agent_id: 'same' })).address).not.toBe(wallet.address);
  expect((await apiClient(shared.apiUrl, org.key).get(`/v1/payments/${payment.id}`)).status).toBe(
    'awaiting_approval',
  );
});
