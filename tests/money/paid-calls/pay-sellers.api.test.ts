import { createHash } from 'node:crypto';
import { randomAddress } from '../../support/api.js';
import { newOrg } from '../../support/org.js';
import { newPayee, startMppSeller, startX402Seller, startX402V1Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { newBuyer } from './buy.js';
import { startScriptedSeller } from './scripted-seller.js';

const PRICE = 10_000n;

test.each([
  ['x402 v2', 'x402', () => startX402Seller(shared)],
  ['x402 v1', 'x402', () => startX402V1Seller(shared)],
  ['MPP', 'mpp', () => startMppSeller(shared)],
])('ten calls at once from one wallet each pay an %s seller once', async (_name, protocol, start) => {
  const [seller, buyer] = [await start(), await newBuyer(shared)];
  const paths = Array.from({ length: 10 }, (_, index) => `/item?n=${index}`);

  const answers = await Promise.all(paths.map((path) => buyer.buy(seller.url + path)));

  expect(answers.map(({ response }) => JSON.parse(response.body).url)).toEqual(paths);
  const payments = await Promise.all(answers.map(({ payment }) => buyer.ended(payment)));
  for (const payment of payments) {
    expect(payment).toMatchObject({
      status: 'settled',
      amount: '0.01',
      to: seller.payTo,
      protocol,
      call: { outcome: 'delivered', status_code: 200 },
    });
    await buyer.expectClosed(payment, PRICE);
  }
  expect(seller.served.toSorted()).toEqual(paths);
  expect(await buyer.chain.balance(seller.payTo)).toBe(10n * PRICE);
  await buyer.expectSpent(10n * PRICE);
  expect((await buyer.chain.entry(payments[0].record_address)).endpointHash).toEqual(
    createHash('sha256')
      .update(seller.url + paths[0])
      .digest(),
  );
  await seller.close();
});

test("a payment's signature is the transaction in the seller's receipt, with the memo it asked for", async () => {
  const memo = `invoice ₹ ${'7'.repeat(240)}`;
  const [seller, buyer] = await Promise.all([startX402Seller(shared, { memo }), newBuyer(shared)]);

  const { payment, response } = await buyer.buy(`${seller.url}/search`, { body: 'ñ 😊' });

  expect(JSON.parse(response.body)).toEqual({ method: 'POST', url: '/search', body: 'ñ 😊' });
  const { signature, slot } = await buyer.ended(payment);
  expect(signature).toBe(JSON.parse(atob(response.headers['payment-response'])).transaction);
  const landed = await buyer.chain.connection.getTransaction(signature, {
    maxSupportedTransactionVersion: 0,
  });
  expect(landed.slot).toBe(slot);
  expect(Buffer.from(landed.transaction.message.compiledInstructions[3].data).toString()).toBe(memo);
  await seller.close();
});

test('an MPP seller that sponsors no fee is paid, with its splits out of the total', async () => {
  const partner = await newPayee(shared);
  const splits = [{ recipient: partner, amount: '3000', memo: 'commission' }];
  const seller = await startMppSeller(shared, { sponsors: false, splits, externalId: 'order-7' });
  const buyer = await newBuyer(shared);

  const { payment, response } = await buyer.buy(seller.url);

  const receipt = JSON.parse(Buffer.from(response.headers['payment-receipt'], 'base64url').toString());
  expect(await buyer.ended(payment)).toMatchObject({ status: 'settled', signature: receipt.reference });
  expect(await buyer.chain.balance(seller.payTo)).toBe(7000n);
  expect(await buyer.chain.balance(partner)).toBe(3000n);
  await buyer.expectSpent(PRICE);
  await seller.close();
});

async function newProduct() {
  const [slug, payTo] = [`report-${randomAddress().toLowerCase()}`, randomAddress()];
  const owner = await newOrg(shared, 0n);
  await owner.post('/v1/products', { slug, price: '0.25', pay_to: payTo, content: 'the report' });
  return { payTo, path: `/p/${slug}` };
}

test('an agent buys from a storefront of the same Purser, whose offer names our own fee payer', async () => {
  const [buyer, { payTo, path }] = await Promise.all([newBuyer(shared), newProduct()]);

  const { payment, response } = await buyer.buy(shared.apiUrl + path);

  expect([response.body, payment.protocol]).toEqual(['the report', 'x402']);
  await buyer.expectClosed(await buyer.ended(payment), 250_000n);
  expect(await buyer.chain.balance(payTo)).toBe(250_000n);
});

test("a seller that copies our storefront's path and fee payer, with a payee of its own, is refused", async () => {
  const [buyer, { path }] = await Promise.all([newBuyer(shared), newProduct()]);
  const challenge = (await fetch(shared.apiUrl + path)).headers.get('payment-required');
  const seller = await startScriptedSeller(shared, { extra: JSON.parse(atob(challenge)).accepts[0].extra });

  const { error } = await buyer.buy(seller.url + path);

  expect(error).toMatchObject({
    code: 'unpayable_offer',
    message: expect.stringContaining("Purser's own keys"),
  });
});
