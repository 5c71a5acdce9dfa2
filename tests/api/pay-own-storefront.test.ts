import { newBuyer } from '../paid-calls/buy.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';
import { randomAddress } from '../support/api.js';
import { newOrg } from '../support/org.js';
import { shared } from '../support/shared.js';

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
