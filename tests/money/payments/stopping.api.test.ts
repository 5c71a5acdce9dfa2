import { ASYNC, apiClient } from '../../support/api.js';
import { chainOf } from '../../support/chain.js';
import { twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { shared } from '../../support/shared.js';
import { withTemporal } from '../../support/temporal.js';
import { eventually } from '../../support/wait.js';

const chain = chainOf(shared);

/** A parent of 6.00 that waits for approval, with three children of 4.99 and a grandchild in another wallet. */
async function job(policy = {}) {
  const org = await newOrg(shared);
  const [wallet, other] = await Promise.all([
    org.newWallet({ policy: { approval_threshold: '5', ...policy } }),
    org.newWallet(),
  ]);
  const key = await org.post('/v1/keys', { role: 'agent', agent_id: wallet.agent_id });
  const agent = apiClient(shared.apiUrl, key.key);
  const ask = async (client, payer, amount, parent) =>
    (await client.pay(payer, amount, { to: org.payee, parent_id: parent?.id }, parent && ASYNC)).payment;
  const parent = await ask(agent, wallet, '6');
  const children = [
    await ask(agent, wallet, '4.99', parent),
    await ask(agent, wallet, '4.99', parent),
    await ask(org, other, '4.99', parent),
  ];
  const descendants = [...children, await ask(org, other, '1', children[0])];

  async function ended({ id, workflow_id }) {
    await withTemporal(shared, (client) => eventually(() => client.workflow.getHandle(workflow_id).result()));
    const { status, failure, violation } = await org.get(`/v1/payments/${id}`);
    return failure?.code ?? violation?.rule ?? status;
  }

  async function expectNothingPaid() {
    expect(await chain.balance(org.payee)).toBe(0n);
    expect((await org.get(`/v1/wallets/${wallet.id}`)).reserved).toBe('0.00');
  }
  return { org, wallet, key, agent, parent, descendants, ask, ended, expectNothingPaid };
}

test.each([
  ['rejected', {}, 'approval_rejected', ({ org, parent }) => org.post(`/v1/payments/${parent.id}/reject`)],
  ['not approved in time', { approval_timeout_seconds: 5 }, 'approval_timeout', () => {}],
  ['cancelled', {}, 'cancelled', ({ agent, parent }) => agent.post(`/v1/payments/${parent.id}/cancel`)],
  [
    'approved in a frozen wallet',
    {},
    'wallet_frozen',
    async ({ org, wallet, parent }) => {
      await org.post(`/v1/wallets/${wallet.id}/freeze`);
      await org.send('POST', `/v1/payments/${parent.id}/approve`);
    },
  ],
])('all that waited for a payment fail when it is %s', async (_name, policy, cause, stop) => {
  const scene = await job(policy);

  await stop(scene);

  expect(await scene.ended(scene.parent)).toBe(cause);
  expect(await Promise.all(scene.descendants.map(scene.ended))).toEqual(Array(4).fill('parent_failed'));
  await scene.expectNothingPaid();
});

test('a child that is asked for after its parent was rejected did not wait for it, and is paid', async () => {
  const { org, wallet, parent, ask, ended } = await job();
  await org.post(`/v1/payments/${parent.id}/reject`);

  expect(await ended(await ask(org, wallet, '1', parent))).toBe('settled');
});

test('revoking a key fails what it asked for that still waits, and what waits behind that', async () => {
  const { org, wallet, key, agent, parent, descendants, ask, ended, expectNothingPaid } = await job();
  const receiver = await org.newWallet({ funds: null });
  const terms = { to_agent_id: receiver.agent_id, amount: '7', timeout_seconds: 60 };
  const escrow = (await agent.send('POST', '/v1/escrows', terms)).body;
  const othersParent = await ask(org, wallet, '8');
  const behindOthers = await ask(agent, wallet, '1', othersParent);

  await org.delete(`/v1/keys/${key.id}`);

  expect(await Promise.all([parent, behindOthers, ...descendants].map(ended))).toEqual([
    ...Array(4).fill('key_revoked'),
    ...Array(2).fill('parent_failed'),
  ]);
  expect(await org.get(`/v1/escrows/${escrow.id}`)).toMatchObject({
    status: 'failed',
    failure: { code: 'key_revoked' },
  });
  expect((await org.send('POST', `/v1/payments/${parent.id}/approve`)).status).toBe(409);
  await org.post(`/v1/payments/${othersParent.id}/cancel`);
  await expectNothingPaid();
});

test('a cancellation is announced once, can be repeated, and is refused for what has ended or is not yours', async () => {
  const { org, wallet, agent, parent, descendants, ask } = await job();
  const cancel = (client, { id }) =>
    client.send('POST', `/v1/payments/${id}/cancel`, { reason: 'Not needed' });

  expect((await cancel(agent, descendants[2])).status).toBe(404);
  const answers = await Promise.all([cancel(agent, parent), cancel(org, parent)]);

  for (const { body } of answers) {
    expect(body).toMatchObject({
      status: 'failed',
      failure: { code: 'cancelled', message: 'It was cancelled: Not needed' },
      approval: { status: 'cancelled' },
    });
  }
  expect(
    (await org.all('/v1/events?type=payment.failed')).filter(({ data }) => data.id === parent.id),
  ).toHaveLength(1);
  const { status, body } = await cancel(org, await ask(org, wallet, '1'));
  expect([status, body.error.code, body.error.payment.status]).toEqual([409, 'not_cancellable', 'settled']);
});

test('of payments that race their cancellation, exactly those that were not cancelled are paid', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet();

  const races = await Promise.all(
    Array.from({ length: 30 }, async (_, index) => {
      const { payment } = await org.pay(wallet, '1', {}, ASYNC);
      const path = `/v1/payments/${payment.id}`;
      if (index % 2) await eventually(async () => (await org.get(path)).sequence);
      const { status } = await org.send('POST', `${path}/cancel`);
      const ended = await eventually(async () => (await org.get(path)).status.replace('pending', ''));
      return `${status} ${ended}`;
    }),
  );

  expect(races.filter((race) => race !== '200 failed' && race !== '409 settled')).toEqual([]);
  const paid = races.filter((race) => race === '409 settled').length;
  expect(await chain.balance(org.payee)).toBe(BigInt(paid) * 1_000_000n);
  expect(await org.get(`/v1/wallets/${wallet.id}`)).toMatchObject({
    reserved: '0.00',
    balance: `${100 - paid}.00`,
  });
});

test("the receiver of an escrow that was refused learns nothing of the sender's funds or policy", async () => {
  const org = await newOrg(shared);
  const { sender, receiver, ask } = await twoAgents(org, { daily_budget: '777' });
  const refused = [(await ask({ amount: '500' })).escrow, (await ask({ amount: '900' })).escrow];
  const [asSender, asReceiver] = [await org.asAgent(sender), await org.asAgent(receiver)];
  const seenBy = async (client) => {
    const one = ({ id }) => [
      client.send('GET', `/v1/escrows/${id}`),
      client.send('POST', `/v1/escrows/${id}/dispute`, { reason: 'x' }),
    ];
    const answers = await Promise.all([client.send('GET', '/v1/escrows'), ...refused.flatMap(one)]);
    return answers.map(({ text }) => /100\.00|777\.00/.test(text));
  };

  expect(await seenBy(asSender)).toEqual(Array(5).fill(true));
  expect(await seenBy(asReceiver)).toEqual(Array(5).fill(false));
  expect((await asReceiver.get(`/v1/escrows/${refused[0].id}`)).failure.code).toBe('insufficient_funds');
});
