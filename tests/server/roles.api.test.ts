import pg from 'pg';
import { routes } from '../../cli/routes.js';
import { sha256 } from '../../src/platform/sha256.js';
import { apiClient } from '../support/api.js';
import { twoAgents } from '../support/escrow.js';
import { newOrg } from '../support/org.js';
import { shared } from '../support/shared.js';
import { withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

const webhookRoutes = (...actions) =>
  ['webhooks', 'x402layerWebhooks', 'agentwallexWebhooks']
    .flatMap((mount) => actions.map((action) => `${mount}.${action}`))
    .join(' ');

/** Who may call each route beside an admin. */
const TABLE = {
  'agent viewer approver': `payments.list payments.get payments.tree payments.proof paymentBatches.get wallets.list wallets.get
    wallets.transfers deposits.list policies.list policies.get sessions.list sessions.get escrows.list escrows.get events.list
    events.stream events.get exports.list exports.get exports.download keys.get statements.get teams.list teams.get reports.spend`,
  'viewer approver': `${webhookRoutes('list', 'get', 'deliveries')} webhooks.formats deliveries.list deliveries.get endpoints.list endpoints.get
    products.list products.get sales.list sales.get keys.list activity.list org.get overview.get overview.search
    org.withdrawals payments.events events.deliveries escrows.events members.list members.get
    reports.sales sales.refunds`,
  agent: `payments.create policies.check payments.cancel paymentBatches.create paidCalls.create paidCalls.quote paidCalls.response sessions.create
    sessions.close escrows.create escrows.release escrows.dispute escrows.evidence escrows.concede exports.create
    credentials.create payments.reportOutcome`,
  approver:
    'payments.approve payments.reject escrows.approve escrows.reject escrows.resolve wallets.freeze org.freeze',
  '': `${webhookRoutes('create', 'update', 'put', 'delete', 'test')} webhooks.testById webhooks.resume webhooks.rotateSecret
    webhooks.replay deliveries.retry deliveries.skip wallets.create wallets.update wallets.unfreeze wallets.guard wallets.fund
    wallets.withdraw policies.create policies.update policies.delete endpoints.create endpoints.update endpoints.delete
    products.create products.update products.delete keys.create keys.revoke org.update org.unfreeze org.withdraw events.trigger
    keys.update teams.create teams.update teams.delete members.create members.update members.remove wallets.archive
    wallets.unarchive sales.refund`,
};

async function keyed(org, role, fields = {}) {
  const created = await org.post('/v1/keys', { role, ...fields });
  return { ...apiClient(shared.apiUrl, created.key), keyId: created.id };
}

test('every route lets in the roles of the table and no other', async () => {
  const org = await newOrg(shared, 0n);
  const wallet = await org.newWallet({ funds: null });
  const clients = {
    admin: org,
    agent: await org.asAgent(wallet),
    viewer: await keyed(org, 'viewer'),
    approver: await keyed(org, 'approver'),
  };
  const expected = Object.entries(TABLE).flatMap(([roles, names]) =>
    names.split(/\s+/).map((name) => [name, `admin ${roles}`.trim()]),
  );

  // The role is checked before the query, so a 400 shows that a key was let in, and nothing is changed.
  const actual = [];
  for (const { name, method, path } of routes) {
    const admitted = [];
    for (const [role, client] of Object.entries(clients)) {
      const { status } = await client.send(
        method.toUpperCase(),
        `${path.replace(/{\w+}/g, 'x')}?no_such_filter=1`,
      );
      expect([name, [400, 403].includes(status)]).toEqual([name, true]);
      if (status === 400) admitted.push(role);
    }
    actual.push([name, admitted.join(' ')]);
  }

  expect(Object.fromEntries(actual)).toEqual(Object.fromEntries(expected));
});

test('neither a viewer nor the activity log shows a secret', async () => {
  const org = await newOrg(shared, 0n);
  const viewer = await keyed(org, 'viewer');
  const url = 'http://user:SECRET@127.0.0.1:9/SECRET?token=SECRET';
  const webhook = await org.post('/v1/webhooks', {
    url,
    events: ['ping'],
    format: 'fixer',
    secret: 'SECRET'.repeat(5),
    headers: { 'x-key': 'SECRET' },
  });
  const sold = { price: '1', pay_to: org.treasuryAddress };
  const endpoint = await org.post('/v1/endpoints', {
    ...sold,
    slug: org.id.toLowerCase(),
    upstream_url: url,
  });
  await org.post('/v1/products', { ...sold, slug: `p${org.id.toLowerCase()}`, content: 'SECRET' });

  for (const path of [
    'webhooks',
    `webhooks/${webhook.id}`,
    'endpoints',
    `endpoints/${endpoint.id}`,
    'products',
    'keys',
    'activity',
  ])
    expect(JSON.stringify(await viewer.get(`/v1/${path}`))).not.toMatch(/SECRET|purser_viewer/);
  expect((await viewer.get(`/v1/webhooks/${webhook.id}`)).url).toBe('http://127.0.0.1:9/***');
});

test('a key shows when it was last used, is refused once it has expired, and does not count as the last admin key', async () => {
  const org = await newOrg(shared, 0n);
  await keyed(org, 'approver');
  const expiring = await keyed(org, 'admin', { expires_at: new Date(Date.now() + 2000).toISOString() });
  const lastUsed = async () => (await org.get(`/v1/keys/${expiring.keyId}`)).last_used_at;

  expect([await lastUsed(), (await expiring.send('GET', '/v1/wallets')).status, await lastUsed()]).toEqual([
    null,
    200,
    expect.any(String),
  ]);
  const stream = expiring.send('GET', '/v1/events/stream');
  await eventually(async () =>
    /expired at/.test((await expiring.send('GET', '/v1/wallets')).body.error.message),
  );
  await org.newWallet({ funds: null });
  expect((await stream).text).not.toContain('wallet.created');
  expect(
    (await org.send('DELETE', `/v1/keys/${(await org.get('/v1/keys/current')).id}`)).body.error.code,
  ).toBe('last_admin_key');
  expect(
    (await org.send('POST', '/v1/keys', { role: 'viewer', expires_at: '2020-01-01T00:00:00Z' })).body.error
      .field,
  ).toBe('expires_at');
});

test('a decision names its key or says that it came by signal, and the key that asked cannot approve', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { approval_threshold: '1', require_second_key: true } });
  const approver = await keyed(org, 'approver', { name: 'Finance' });
  const [first, second] = [(await org.pay(wallet, '1')).payment, (await org.pay(wallet, '1')).payment];

  expect((await org.send('POST', `/v1/payments/${first.id}/approve`)).body.error.code).toBe(
    'second_key_required',
  );
  const { approval } = await approver.post(`/v1/payments/${first.id}/approve`, { reason: 'Checked' });
  const forged = { by: approver.keyId, key_id: approver.keyId };
  await withTemporal(shared, (client) =>
    client.workflow.getHandle(second.workflow_id).signal('reject', forged),
  );

  expect(approval.decided_by).toEqual({
    type: 'key',
    key_id: approver.keyId,
    name: 'Finance',
    at: expect.any(String),
  });
  const rejected = await eventually(
    async () => (await org.get(`/v1/payments/${second.id}`)).approval.decided_by,
  );
  expect(rejected).toMatchObject({ type: 'signal', key_id: null });
  expect(await org.all(`/v1/activity?key_id=${approver.keyId}`)).toMatchObject([
    { action: 'payments.approve', subject_id: first.id, changes: { reason: 'Checked' } },
  ]);
});

test('disputes, resolutions, transfers and freezes name their key', async () => {
  const org = await newOrg(shared);
  const { lock, act } = await twoAgents(org);
  const [approver, admin] = [await keyed(org, 'approver'), await org.get('/v1/keys/current')];
  const escrow = await lock();
  await act(escrow, 'dispute', { reason: 'Late' });

  const resolved = await approver.post(`/v1/escrows/${escrow.id}/resolve`, { outcome: 'refund' });
  const frozen = await approver.post(`/v1/wallets/${escrow.wallet_id}/freeze`);
  const { transfer } = await org.post(`/v1/wallets/${escrow.wallet_id}/withdraw`, { amount: '1' });

  const actors = [resolved.disputed_by, resolved.resolved_by, frozen.frozen_by, transfer.requested_by];
  expect(actors.map(({ key_id }) => key_id)).toEqual([admin.id, approver.keyId, approver.keyId, admin.id]);
});

test('the activity log has each change once, and nothing of a refused request, a repeat, a read or an agent', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { approval_threshold: '1' } });
  const agent = await org.asAgent(wallet);
  const { payment } = await agent.pay(wallet, '1');

  for (let tries = 0; tries < 2; tries += 1) await org.post(`/v1/payments/${payment.id}/cancel`);
  for (let tries = 0; tries < 2; tries += 1)
    await org.post(`/v1/wallets/${wallet.id}/freeze`, {}, { 'idempotency-key': 'once' });
  await org.send('POST', '/v1/wallets', { agent_id: wallet.agent_id });
  await org.post('/v1/policies/check', { agent_id: wallet.id, amount: '1' });
  await org.patch(`/v1/policies/${wallet.policy_id}`, { daily_budget: 5, blocked_domains: ['a.example'] });
  await org.patch('/v1/org', { name: 'New' });

  const log = (await org.all('/v1/activity')).toReversed();
  expect(log.map(({ action }) => action)).toEqual([
    'policies.create',
    'wallets.create',
    'wallets.fund',
    'keys.create',
    'payments.cancel',
    'wallets.freeze',
    'policies.update',
    'org.update',
  ]);
  expect(log.at(-2)).toMatchObject({
    subject_id: wallet.policy_id,
    changes: { daily_budget: '5.00', blocked_domains: ['a.example'] },
  });
});

test('a session like that of 1.0.0 finds no restricted key and can move no money, while an operator can still write', async () => {
  const org = await newOrg(shared, 0n);
  const restricted = [
    await keyed(org, 'viewer'),
    await keyed(org, 'admin', { expires_at: '2100-01-01T00:00:00Z' }),
  ];
  const client = new pg.Client(shared.databaseUrl);
  await client.connect();
  const touch = (table) => client.query(`update ${table} set id = id where false`);
  await touch('wallets');
  await client.query('set enable_seqscan = off; set jit = off');

  const found = await client.query('select id from api_keys where key_hash = any($1)', [
    [org, ...restricted].map(({ key }) => sha256(key)),
  ]);
  for (const table of ['spends', 'wallets', 'transfers'])
    await expect(touch(table)).rejects.toThrow('migrated past Purser 1.0.0');
  await client.end();
  expect(found.rowCount).toBe(1);
});
