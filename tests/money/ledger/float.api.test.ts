import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { startMppSeller, startX402Seller, startX402V1Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';
import { newCompact } from './compact.js';

test.each([
  ['an x402 v2 seller', () => startX402Seller(shared)],
  ['an x402 v2 seller with one memo for all', () => startX402Seller(shared, { memo: 'same' })],
  ['an x402 v1 seller', () => startX402V1Seller(shared)],
  ['an MPP seller', () => startMppSeller(shared)],
  ['an MPP seller that sponsors nothing', () => startMppSeller(shared, { sponsors: false })],
])('ten equal calls at once each pay %s once, from the float', async (_name, start) => {
  const [seller, agent] = [await start(), await newCompact(shared)];

  const answers = await Promise.all(Array.from({ length: 10 }, () => agent.buy(`${seller.url}/item`)));

  for (const { payment, response } of answers) {
    expect(response.status).toBe(200);
    expect(payment).toMatchObject({
      status: 'settled',
      record_address: null,
      call: { outcome: 'delivered' },
    });
    const { entry } = await agent.proof(await agent.appended(payment));
    expect(entry).toMatchObject({
      outcome: 'settled',
      amount: '0.01',
      to: seller.payTo,
      transfer_id: payment.signature,
    });
    expect(await agent.eventsOf(payment, 'payment.settled')).toEqual(['payment.pending', 'payment.settled']);
  }
  expect(new Set(answers.map(({ payment }) => payment.signature)).size).toBe(10);
  expect(await agent.chain.balance(seller.payTo)).toBe(100_000n);
  expect(await agent.ledger()).toMatchObject({ totalReported: 100_000n, totalPaid: 0n });
  await agent.expectBooks('19.90', '0.10');
  await seller.close();
});

test('a float is topped up as it is spent', async () => {
  const [seller, agent] = [await startX402Seller(shared), await newCompact(shared, { float: '0.025' })];

  for (let call = 0; call < 8; call += 1) {
    expect((await agent.buy(`${seller.url}/item`)).payment).toMatchObject({
      status: 'settled',
      record_address: null,
    });
  }

  await agent.expectBooks('19.92', '0.08');
  await eventually(async () => (await agent.float()) === 25_000n);
  await seller.close();
});

test('a call that is larger than the float goes through a hold, and still gets an entry', async () => {
  const [seller, agent] = [await startX402Seller(shared), await newCompact(shared, { float: '0.005' })];

  const { payment, response } = await agent.buy(`${seller.url}/item`);

  expect(response.status).toBe(200);
  const { signature } = await agent.ended(payment);
  expect((await agent.proof(await agent.appended(payment))).entry).toMatchObject({
    outcome: 'settled',
    transfer_id: signature,
  });
  expect((await agent.ledger()).totalReported).toBe(0n);
  await agent.expectBooks('19.99', '0.01');
  await seller.close();
});

test("a receipt that names another's transaction proves nothing, and the transfer is found when it does land", async () => {
  const [seller, agent] = [await startScriptedSeller(shared), await newCompact(shared)];
  const { payment: earlier } = await agent.buy(seller.url);
  const receipt = btoa(JSON.stringify({ success: true, transaction: earlier.signature }));
  seller.onPaid = (response) => response.writeHead(200, { 'payment-response': receipt }).end('content');

  const { payment } = await agent.buy(seller.url);

  expect(payment.status).toBe('pending');
  expect((await agent.read()).reserved).toBe('0.25');
  expect((await agent.org.send('POST', `/v1/payments/${payment.id}/cancel`)).body.error.code).toBe(
    'not_cancellable',
  );
  const { transaction } = await seller.collect(seller.credentials[1]);
  expect(await agent.ended(payment)).toMatchObject({ status: 'settled', signature: transaction });
  await agent.expectBooks('19.50', '0.50');
  await seller.close();
});

test("a stranger's transfer to the float is a deposit, and can be withdrawn", async () => {
  const agent = await newCompact(shared);

  await mintUsdc(shared.rpcUrl, (await agent.ledger()).spender.toBase58(), 3_000_000n);

  await agent.expectBooks('23.00', '0.00');
  await eventually(() =>
    agent.hooks.events().some(({ type, data }) => type === 'wallet.funded' && data.source === 'deposit'),
  );
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '23' });
  await agent.expectBooks('0.00', '0.00');
});
