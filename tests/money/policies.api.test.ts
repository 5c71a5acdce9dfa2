import { ASYNC } from '../support/api.js';
import { chainOf } from '../support/chain.js';
import { newOrg } from '../support/org.js';
import { domainHash } from '../support/product/networks.js';
import { subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

const chain = chainOf(shared);
const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();
const domains = (prefix) => Array.from({ length: 32 }, (_, index) => `${prefix}${index}.example`);

test('a change reaches the chain for every wallet of the policy, full domain lists included', async () => {
  const org = await newOrg(shared);
  const receiver = await subscribe(org, ['policy.updated']);
  const policy = await org.post('/v1/policies', { daily_budget: '10', per_payment_limit: '2' });
  const wallets = await Promise.all(
    [1, 2, 3].map(() => org.newWallet({ policy_id: policy.id, funds: null })),
  );
  const lists = { allowed_domains: domains('allowed'), blocked_domains: domains('blocked') };

  const updated = await org.patch(`/v1/policies/${policy.id}`, {
    daily_budget: '20',
    per_payment_limit: null,
    ...lists,
  });

  expect(updated).toMatchObject({
    version: 2,
    daily_budget: '20.00',
    high_value_threshold: '10.00',
    ...lists,
  });
  for (const { address } of wallets) {
    expect(await chain.policy(address)).toMatchObject({
      dailyBudget: 20_000_000n,
      perCallLimit: 0n,
      allowedDomainHashes: lists.allowed_domains.map(domainHash),
      blockedDomainHashes: lists.blocked_domains.map(domainHash),
    });
  }
  expect((await receiver.arrived('policy.updated'))[0].data.changes).toEqual({
    daily_budget: { from: '10.00', to: '20.00' },
    per_payment_limit: { from: '2.00', to: null },
    allowed_domains: { from: null, to: lists.allowed_domains },
    blocked_domains: { from: [], to: lists.blocked_domains },
  });
});

test('a forgotten body is refused, while {} makes a policy without limits', async () => {
  const org = await newOrg(shared, 0n);
  const policy = await org.post('/v1/policies', {});

  for (const call of [
    ['POST', '/v1/policies'],
    ['POST', '/v1/policies', '\ufeff\r\n'],
    ['PATCH', `/v1/policies/${policy.id}`],
  ]) {
    const { status, body } = await org.send(...call);
    expect([status, body.error.message]).toEqual([400, expect.stringMatching(/^body: is missing/)]);
  }
  expect(await org.all('/v1/policies')).toEqual([{ ...policy, daily_budget: null }]);
});

test('of racing changes that each take several transactions, the chain ends with the last', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: {}, funds: null });
  const path = `/v1/policies/${wallet.policy_id}`;

  await Promise.all(
    ['a', 'b', 'c', 'd'].map((prefix) => org.patch(path, { allowed_domains: domains(prefix) })),
  );

  const { allowed_domains } = await org.get(path);
  expect((await chain.policy(wallet.address)).allowedDomainHashes).toEqual(allowed_domains.map(domainHash));
});

test('wallets that share a policy each have their own budget, and one can be given another', async () => {
  const org = await newOrg(shared);
  const first = await org.newWallet({ policy: { daily_budget: '15' } });
  const second = await org.newWallet({ policy_id: first.policy_id });

  expect([(await org.pay(first, '15')).status, (await org.pay(second, '15')).status]).toEqual([200, 200]);
  expect((await org.pay(first, '15')).status).toBe(403);
  expect((await org.send('DELETE', `/v1/policies/${first.policy_id}`)).status).toBe(409);

  for (const { id } of [first, second]) await org.patch(`/v1/wallets/${id}`, { policy_id: null });
  expect((await org.pay(first, '15')).status).toBe(200);
  expect(await org.delete(`/v1/policies/${first.policy_id}`)).toEqual({ id: first.policy_id, deleted: true });
});

test.concurrent('moving the date moves the timer, and expiry freezes the wallets until the date is moved again', async () => {
  const org = await newOrg(shared);
  const receiver = await subscribe(org, ['policy.expired', 'wallet.frozen']);
  const wallet = await org.newWallet({ policy: { expires_at: inSeconds(3600) } });
  const other = await org.newWallet({ policy_id: wallet.policy_id, funds: null });
  const path = `/v1/policies/${wallet.policy_id}`;

  await org.patch(path, { expires_at: inSeconds(3) });

  await receiver.arrived('policy.expired');
  await receiver.arrived('wallet.frozen', 2);
  for (const { address } of [wallet, other])
    await eventually(async () => !(await chain.wallet(address)).isActive);
  await withTemporal(shared, (client) => client.workflow.result(`policy/${wallet.policy_id}/1`));
  expect((await org.pay(wallet, '1')).payment.violation.rule).toBe('policy_expired');
  expect((await org.send('POST', `/v1/wallets/${wallet.id}/unfreeze`)).body.error.code).toBe(
    'policy_expired',
  );

  expect((await org.patch(path, { expires_at: null })).status).toBe('active');
  await org.post(`/v1/wallets/${wallet.id}/unfreeze`);
  expect((await org.pay(wallet, '1')).status).toBe(200);
  expect(receiver.events('policy.expired')).toHaveLength(1);
});

test.concurrent('a date that was put off does not fire', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: {} });
  const path = `/v1/policies/${wallet.policy_id}`;
  const first = inSeconds(4);

  await org.send('PATCH', path, { expires_at: first }, ASYNC);
  await org.patch(path, { expires_at: inSeconds(3600) });

  await withTemporal(shared, (client) => client.workflow.result(`policy/${wallet.policy_id}/2`));
  await eventually(() => new Date() > new Date(first));
  expect((await org.pay(wallet, '1')).status).toBe(200);
});
