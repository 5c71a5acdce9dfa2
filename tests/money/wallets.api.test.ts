import { ASYNC, randomAddress } from '../support/api.js';
import { chainOf } from '../support/chain.js';
import { newOrg } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';

const chain = chainOf(shared);

test('a wallet is registered on the chain, and funded from the treasury', async () => {
  const org = await newOrg(shared, 20_000_000n);
  const receiver = await subscribe(org, ['wallet.created', 'wallet.funded']);
  const agent_id = 'é/'.repeat(21);

  const created = await org.post('/v1/wallets', { agent_id, label: 'Research' });
  const funded = await org.post(`/v1/wallets/${encodeURIComponent(agent_id)}/fund`, { amount: '12.5' });

  expect(created).toMatchObject({
    agent_id,
    status: 'active',
    balance: '0.00',
    low_balance_threshold: '5.00',
  });
  expect(await chain.wallet(created.address)).toMatchObject({ agentId: created.id, isActive: true });
  expect(funded).toMatchObject({ balance: '12.50', transfer: { kind: 'funding', status: 'confirmed' } });
  expect(await chain.balance(created.address)).toBe(12_500_000n);
  expect((await org.get('/v1/org')).balance).toBe('7.50');
  expect((await receiver.arrived('wallet.funded'))[0].data).toMatchObject({
    amount: '12.50',
    source: 'treasury',
  });
  expect(receiver.events().map(({ type }) => type)).toEqual(['wallet.created', 'wallet.funded']);
  expect((await org.send('POST', '/v1/wallets', { agent_id })).status).toBe(409);
});

test('equal fundings at once are each made, and never more than the treasury holds', async () => {
  const org = await newOrg(shared, 3_000_000n);
  const wallet = await org.newWallet({ funds: null });

  const answers = await Promise.all(
    [1, 2, 3, 4, 5].map(() => org.send('POST', `/v1/wallets/${wallet.id}/fund`, { amount: '1' })),
  );

  expect(answers.map(({ status }) => status).sort()).toEqual([200, 200, 200, 422, 422]);
  expect(await chain.balance(wallet.address)).toBe(3_000_000n);
  expect((await org.get(`/v1/wallets/${wallet.id}`)).balance).toBe('3.00');
});

test('a funding repeated under one Idempotency-Key is made once, also when it emptied the treasury', async () => {
  const org = await newOrg(shared, 5_000_000n);
  const wallet = await org.newWallet({ funds: null });
  const fund = () =>
    org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '5' }, { 'idempotency-key': 'top-up' });

  const answers = [...(await Promise.all([fund(), fund()])), await fund()];

  expect(new Set(answers.map(({ transfer }) => transfer.id)).size).toBe(1);
  expect(await chain.balance(wallet.address)).toBe(5_000_000n);
});

test('a frozen wallet pays nothing, can be withdrawn from, and pays again once unfrozen', async () => {
  const org = await newOrg(shared, 100_000_000n);
  const receiver = await subscribe(org, ['wallet.frozen', 'wallet.unfrozen']);
  const wallet = await org.newWallet();
  const path = `/v1/wallets/${wallet.id}`;
  const elsewhere = randomAddress();

  expect((await org.post(`${path}/freeze`, { reason: 'Looping' })).status).toBe('frozen');
  await org.post(`${path}/freeze`);
  expect((await chain.wallet(wallet.address)).isActive).toBe(false);
  const refused = await org.pay(wallet, '1');
  expect([refused.status, refused.body.error.code]).toEqual([403, 'wallet_frozen']);

  await org.post(`${path}/withdraw`, { amount: '60' });
  expect((await org.post(`${path}/withdraw`, { amount: '30', to: elsewhere })).balance).toBe('10.00');
  expect((await org.send('POST', `${path}/withdraw`, { amount: '10.000001' })).status).toBe(422);
  expect([await chain.balance(org.treasuryAddress), await chain.balance(elsewhere)]).toEqual([
    60_000_000n,
    30_000_000n,
  ]);

  await org.post(`${path}/unfreeze`);
  expect((await org.pay(wallet, '1')).status).toBe(200);
  await receiver.arrived('wallet.unfrozen');
  expect(receiver.events().map(({ type, data }) => [type, data.reason])).toEqual([
    ['wallet.frozen', 'Looping'],
    ['wallet.unfrozen', null],
  ]);
});

test('after racing freezes and unfreezes the chain agrees with the API', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ funds: null });

  await Promise.all(
    Array.from({ length: 8 }, (_, index) =>
      org.post(`/v1/wallets/${wallet.id}/${index % 2 ? 'unfreeze' : 'freeze'}`),
    ),
  );

  const { status } = await org.get(`/v1/wallets/${wallet.id}`);
  expect((await chain.wallet(wallet.address)).isActive).toBe(status === 'active');
});

test('a wallet asked for with respond-async can be funded before it is registered', async () => {
  const org = await newOrg(shared);

  const { body } = await org.send('POST', '/v1/wallets', { agent_id: 'early' }, ASYNC);

  expect((await org.post('/v1/wallets/early/fund', { amount: '1' })).status).toBe('active');
  expect(await chain.balance(body.address)).toBe(1_000_000n);
});
