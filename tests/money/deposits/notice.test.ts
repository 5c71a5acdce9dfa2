import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { newOrg } from '../../support/org.js';
import { pollAccounts } from '../../support/product/networks.js';
import { subscribe } from '../../support/receiver.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';

// Each test decides when a poll happens.
const stack = await startStack({ jobs: [] });
const poll = async () => (await pollAccounts(stack.solana, new AbortController().signal)).length;

afterAll(() => stack.stop());

test('USDC from anyone is announced once, and our own transfers never as deposits', async () => {
  const org = await newOrg(stack, 0n);
  const receiver = await subscribe(org, ['org.deposit_confirmed', 'wallet.funded']);
  const signature = await mintUsdc(stack.rpcUrl, org.treasuryAddress, 50_000_000n);
  const [payer, payee] = [await org.newWallet({ funds: '20' }), await org.newWallet({ funds: null })];
  await org.post(`/v1/wallets/${payer.id}/withdraw`, { amount: '5' });
  await org.pay(payer, '2', { to: payee.address });

  await Promise.all([poll(), poll()]);

  expect((await receiver.arrived('org.deposit_confirmed'))[0].data).toMatchObject({
    amount: '50.00',
    signature,
  });
  const funded = await receiver.arrived('wallet.funded', 2);
  expect(funded.find(({ agent_id }) => agent_id === payee.agent_id).data).toMatchObject({
    source: 'deposit',
    balance: '2.00',
  });
  expect(await org.all('/v1/deposits')).toHaveLength(2);
  expect((await org.all(`/v1/deposits?agent_id=${payee.agent_id}`))[0]).toMatchObject({
    amount: '2.00',
    from: payer.address,
  });
  expect(await poll()).toBe(0);
});

test('a deposit can be spent before any poll has seen it, and one that equals a payment is not missed', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ funds: null });
  await mintUsdc(stack.rpcUrl, wallet.address, 6_000_000n);
  expect((await org.pay(wallet, '3')).status).toBe(200);

  await mintUsdc(stack.rpcUrl, wallet.address, 3_000_000n);
  await org.pay(wallet, '3');
  await poll();

  expect((await org.get(`/v1/wallets/${wallet.id}`)).balance).toBe('3.00');
});

test('deposits made during downtime are all noticed, across pages of signatures and from a node that lags', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ funds: null });
  await mintUsdc(stack.rpcUrl, wallet.address, 1n);
  await poll();

  // Transfers of nothing fill the pages as well as any other, and start no workflow.
  for (let count = 0; count < 66; count += 1)
    await mintUsdc(stack.rpcUrl, wallet.address, count % 6 === 0 ? 10n : 0n);
  stack.proxy.set({
    // The second page is asked of a node that has seen none of them.
    onRequest({ method, params }) {
      if (method !== 'getSignaturesForAddress' || !params[1].before) return undefined;
      stack.proxy.reset();
      const error = { code: -32016, message: 'Minimum context slot has not been reached' };
      return params[1].minContextSlot ? { error } : { result: [] };
    },
  });
  await poll();

  expect((await org.get(`/v1/wallets/${wallet.id}`)).balance).toBe('0.000111');
  expect(await org.all(`/v1/deposits?agent_id=${wallet.id}`)).toHaveLength(12);
});

test('a poll costs one RPC call for all quiet wallets', async () => {
  const org = await newOrg(stack);
  await Promise.all(Array.from({ length: 12 }, () => org.newWallet({ funds: null })));
  await eventually(async () => (await poll()) === 0);
  const calls = stack.proxy.total;
  const before = calls();

  await poll();

  expect(calls() - before).toBe(1);
});
