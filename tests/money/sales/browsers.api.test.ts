import { x402HTTPClient } from '@x402/core/client';
import { dashboardTests } from '../../support/browser.js';
import { networksOf } from '../../support/networks.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { putOnSale } from './buyer.js';

const open = dashboardTests();
const org = await newOrg(shared, 0n);

test.each(networksOf(shared))(
  'a page on another origin buys on $name',
  async ({ newClient, newPayee, balance }) => {
    const site = await startReceiver((_request, response) =>
      response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Shop'),
    );
    const upstream = await startReceiver(({ raw }, response) =>
      response.writeHead(200, { 'x-job': '7' }).end(raw),
    );
    const endpoint = await putOnSale(org, 'endpoints', { upstream_url: upstream.url, pay_to: newPayee() });
    const client = new x402HTTPClient(await newClient());
    const { page } = await open(shared, '', { url: site.url, crossesOrigins: true });
    await page.exposeFunction('sign', async (challenge) =>
      client.encodePaymentSignatureHeader(
        await client.createPaymentPayload(client.getPaymentRequiredResponse(() => challenge)),
      ),
    );

    const seen = await page.evaluate(async (url) => {
      const ask = (headers) =>
        fetch(url, {
          method: 'PUT',
          body: '{}',
          headers: { 'content-type': 'application/json', ...headers },
        });
      const asked = await ask({});
      // The official client adds the second header.
      const paid = await ask({
        ...(await sign(asked.headers.get('payment-required'))),
        'access-control-expose-headers': 'PAYMENT-RESPONSE',
      });
      return [
        asked.headers.has('www-authenticate'),
        await paid.text(),
        paid.headers.has('payment-response'),
        paid.headers.get('x-job'),
      ];
    }, endpoint.url);

    expect(seen).toEqual([true, '{}', true, '7']);
    expect([upstream.requests.length, await balance(endpoint.pay_to)]).toEqual([1, 10_000n]);
  },
);

test('a person who opens a paid URL reads what is sold, for how much and how to pay, and a program still gets JSON', async () => {
  const description = '<script>alert(1)</script> & "more"';
  const product = await putOnSale(org, 'products', { name: 'Tide tables', description, content: 'x' });

  const { page, sees } = await open(shared, '', { url: product.url });

  for (const text of ['Tide tables', description, '0.01 USDC for each request', 'How to pay', product.pay_to])
    await sees(text);
  expect((await page.reload()).status()).toBe(402);
  expect(await (await fetch(product.url, { headers: { accept: 'text/html' } })).json()).toMatchObject({
    x402Version: 1,
  });
});
