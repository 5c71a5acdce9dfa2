import { verifyProof } from '../../../clients/typescript/src/index.js';
import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { randomBaseAddress } from '../../support/base.js';
import {
  startBaseMppSeller,
  startBaseX402Seller,
  startBaseX402V1Seller,
} from '../../support/base-sellers.js';
import { startReceiver } from '../../support/receiver.js';
import { NETWORK, newFacilitator, newPayee, startX402Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newBaseAgent, startBaseScriptedSeller } from './agent.js';

test('a direct payment on Base settles, and gets an entry on Solana whatever the ledger and the amount', async () => {
  const agent = await newBaseAgent(shared);
  const receiver = await startReceiver();
  await agent.org.post('/v1/webhooks', {
    url: receiver.url,
    format: 'agentwallex',
    events: ['payment.completed'],
  });

  const { status, payment } = await agent.payOnBase('12', { to: agent.payee.toLowerCase() });

  expect(status).toBe(200);
  expect(payment).toMatchObject({
    status: 'settled',
    network: 'base',
    to: agent.payee,
    record_address: null,
  });
  expect((await agent.base.client.getTransactionReceipt({ hash: payment.signature })).blockNumber).toBe(
    BigInt(payment.slot),
  );
  expect(await agent.base.balance(agent.payee)).toBe(12_000_000n);
  const proof = await agent.proof(await agent.appended(payment));
  expect(proof.entry).toMatchObject({
    network: 'eip155:84532',
    to: agent.payee,
    transfer_id: payment.signature,
  });
  expect((await verifyProof(proof, shared)).status).toBe('valid');
  expect(await agent.eventsOf(payment, 'payment.settled')).toEqual(['payment.pending', 'payment.settled']);
  const told = await eventually(() => receiver.requests[0]);
  expect(told.json.data.chain).toBe('eip155:84532');
  await receiver.close();
  await agent.expectBase('8.00', '12.00');
  expect((await agent.read()).balance).toBe('20.00');
});

test.each([
  ['x402 v2', () => startBaseX402Seller(shared, { price: 10_000n })],
  ['x402 v1', () => startBaseX402V1Seller(shared, { price: 10_000n })],
  ['MPP', () => startBaseMppSeller(shared, { price: 10_000n })],
])('ten calls at once each pay an %s seller on Base once', async (_name, start) => {
  const [seller, agent] = await Promise.all([start(), newBaseAgent(shared)]);
  const paths = Array.from({ length: 10 }, (_, index) => `/item?n=${index}`);

  const answers = await Promise.all(paths.map((path) => agent.buy(seller.url + path)));

  for (const { payment, response } of answers) {
    expect(response.status).toBe(200);
    expect(await agent.ended(payment)).toMatchObject({
      status: 'settled',
      network: 'base',
      call: { outcome: 'delivered' },
    });
  }
  expect(seller.served.toSorted()).toEqual(paths);
  expect(await agent.base.balance(seller.payTo)).toBe(100_000n);
  await agent.expectBase('19.90', '0.10');
  await seller.close();
});

test('payments, batches and calls that race on both networks stop exactly at one budget', async () => {
  const agent = await newBaseAgent(shared, { ledger: 'compact', policy: { daily_budget: '0.20' } });
  const sellers = await Promise.all([
    startBaseX402Seller(shared, { price: 10_000n }),
    startX402Seller(shared),
  ]);
  const ways = [
    () => agent.payOnBase('0.01'),
    () => agent.pay('0.01'),
    () => agent.batch([{ amount: '0.01' }, { amount: '0.01', to: agent.payee }]),
    ...sellers.map((seller) => () => agent.buy(`${seller.url}/item`)),
  ];

  await Promise.all(Array.from({ length: 30 }, (_, index) => ways[index % ways.length]()));

  const ended = await Promise.all((await agent.org.all('/v1/payments')).map(agent.ended));
  expect(ended.map((one) => one.violation?.rule ?? one.status).sort()).toEqual([
    ...Array(16).fill('daily_budget'),
    ...Array(20).fill('settled'),
  ]);
  await Promise.all(ended.map(agent.appended));
  expect((await agent.chain.wallet(agent.wallet.address)).dailySpend).toBe(200_000n);
  await Promise.all(sellers.map((seller) => seller.close()));
});

test('of two offers Solana goes first, unless the funds or the request say Base; without funds the error names the network', async () => {
  const [agent, onBase, facilitator, payTo] = await Promise.all([
    newBaseAgent(shared, { funds: '0.25' }),
    startBaseScriptedSeller(shared),
    newFacilitator(shared),
    newPayee(shared),
  ]);
  const onSolana = {
    ...onBase.terms,
    network: NETWORK,
    asset: shared.usdcMint,
    payTo,
    extra: { feePayer: facilitator.feePayer },
  };
  const challenge = btoa(
    JSON.stringify({ x402Version: 2, resource: { url: 'x' }, accepts: [onBase.terms, onSolana] }),
  );
  const seller = await startReceiver(({ headers }, response) =>
    headers['payment-signature']
      ? response.end()
      : response.writeHead(402, { 'payment-required': challenge }).end(),
  );
  const networkOf = async (more) => (await agent.buy(seller.url, more)).payment.network;

  expect([await networkOf({ network: 'base' }), await networkOf({}), await networkOf({})]).toEqual([
    'base',
    'solana',
    'base',
  ]);
  const { error } = await agent.buy(seller.url, { network: 'solana' });
  expect(error).toMatchObject({
    code: 'insufficient_funds',
    message: expect.stringContaining('Fund it on Solana'),
  });
  expect((await agent.payOnBase('20')).body.error.message).toContain('19.50 USDC available on Base');
  await Promise.all([seller.close(), onBase.close()]);
});

test('an offer for another token, domain or method is refused before anything is reserved', async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(shared), startBaseScriptedSeller(shared)]);
  const good = { ...seller.terms };

  for (const [change, cause] of [
    [{ asset: randomBaseAddress() }, 'Purser pays in USDC'],
    [{ network: 'eip155:1' }, 'Purser pays on'],
    [{ extra: { name: 'USD Coin', version: '2' } }, 'EIP-712 domain "USD Coin"'],
    [{ extra: { ...good.extra, assetTransferMethod: 'permit2' } }, '"permit2"'],
    [{ payTo: shared.baseUsdc }, "is a token's contract"],
    [{ payTo: agent.wallet.base.address }, 'the paying wallet itself'],
  ]) {
    Object.assign(seller.terms, good, change);
    expect((await agent.buy(seller.url)).error).toMatchObject({
      code: 'unpayable_offer',
      message: expect.stringContaining(cause),
    });
  }
  expect(await agent.org.all('/v1/payments')).toEqual([]);
  await seller.close();
});

test('an address that is mistyped, or would swallow the money, is refused with the cause', async () => {
  const agent = await newBaseAgent(shared);

  for (const [to, cause] of [
    ['0x209693bc6afc0C5328bA36FaF03C514EF312287C', 'EIP-55'],
    [agent.payee.slice(0, -1), '40 hex digits'],
    [`0x${'0'.repeat(40)}`, 'nobody holds the key'],
    ['0x000000000000000000000000000000000000dEaD', 'nobody holds the key'],
    [shared.baseUsdc, "is a token's contract"],
    [agent.wallet.base.address.toLowerCase(), 'own address'],
  ]) {
    for (const { status, body } of [
      await agent.payOnBase('1', { to }),
      await agent.org.send('POST', `/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '1', to }),
    ]) {
      expect([status, body.error.message]).toEqual([400, expect.stringContaining(cause)]);
    }
  }
  await agent.expectBase('20.00', '0.00');
});

test('deposits on Base are noticed once, and every cent can be withdrawn', async () => {
  const agent = await newBaseAgent(shared);
  const { org, wallet } = agent;
  const withdraw = (fields) => org.post(`/v1/wallets/${wallet.id}/withdraw`, fields);

  const hash = await mintUsdcAt(shared.baseRpcUrl, wallet.base.address, 5_000_000n);
  await agent.expectBase('25.00', '0.00');
  expect((await withdraw({ amount: '15', network: 'base' })).transfer).toMatchObject({
    network: 'base',
    to: agent.treasury,
  });
  expect((await withdraw({ amount: '10', to: agent.payee })).base.balance).toBe('0.00');

  expect(await agent.base.balance(agent.payee)).toBe(10_000_000n);
  expect((await org.get('/v1/org')).base).toEqual({
    address: agent.treasury,
    balance: '95.00',
    reserved: '0.00',
  });
  expect((await org.all('/v1/deposits')).filter(({ network }) => network === 'base')).toMatchObject([
    { wallet_id: wallet.id, amount: '5.00', signature: hash },
    { wallet_id: null, amount: '100.00' },
  ]);
  await eventually(() => agent.hooks.events().filter(({ type }) => type === 'wallet.withdrawn').length === 2);
  const tooMuch = await org.send('POST', `/v1/wallets/${wallet.id}/fund`, { amount: '96', network: 'base' });
  expect([tooMuch.status, tooMuch.body.error.message]).toEqual([
    422,
    expect.stringContaining(agent.treasury),
  ]);
});
