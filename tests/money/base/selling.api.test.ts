import { randomBytes } from 'node:crypto';
import { randomAddress } from '../../support/api.js';
import { baseOf, newBaseAccount, randomBaseAddress } from '../../support/base.js';
import { baseMppFetch, baseX402Fetch } from '../../support/base-sellers.js';
import { spawnApi } from '../../support/cli.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newBuyer, newSlug, putOnSale } from '../sales/buyer.js';
import { newBaseAgent } from './agent.js';
import { headersFor } from './buyer.js';

const base = baseOf(shared);
const org = await newOrg(shared);
const newAccount = () => newBaseAccount(shared, { usdc: 2_000_000n });
const onSale = (fields = {}) =>
  putOnSale(org, 'products', { pay_to: randomBaseAddress(), content: 'sunny', ...fields });

test.each([
  ['x402 v2', 'x402', (account) => baseX402Fetch(account)],
  ['x402 v1', 'x402', (account) => baseX402Fetch(account, 1)],
  ['MPP', 'mpp', baseMppFetch],
])('the official %s client buys on Base, ten at once', async (_name, protocol, payingFetch) => {
  const [product, account] = await Promise.all([onSale(), newAccount()]);
  const buy = await payingFetch(account);

  const responses = await Promise.all(Array.from({ length: 10 }, () => buy(product.url)));

  expect(await Promise.all(responses.map((response) => response.text()))).toEqual(Array(10).fill('sunny'));
  expect(await base.balance(product.pay_to)).toBe(100_000n);
  const sales = await org.all(`/v1/sales?source_id=${product.id}`);
  expect(sales).toMatchObject(
    Array(10).fill({ status: 'settled', protocol, network: 'base', payer: account.address }),
  );
  expect((await base.client.getTransactionReceipt({ hash: sales[0].signature })).status).toBe('success');
});

test('one credential sent five times at once is served once, however its nonce is cased', async () => {
  const [upstream, account] = await Promise.all([startReceiver(), newAccount()]);
  const endpoint = await putOnSale(org, 'endpoints', {
    pay_to: randomBaseAddress(),
    upstream_url: upstream.url,
  });
  const nonce = randomBytes(32).toString('hex');
  const [lower, upper] = await Promise.all(
    [nonce, nonce.toUpperCase()].map((hex) => headersFor(account, endpoint.url, { nonce: `0x${hex}` })),
  );

  const responses = await Promise.all(
    [lower, lower, lower, lower, upper].map((headers) => fetch(endpoint.url, { headers })),
  );

  expect(responses.map(({ status }) => status).sort()).toEqual([200, 402, 402, 402, 402]);
  expect([upstream.requests.length, await base.balance(endpoint.pay_to)]).toEqual([1, 10_000n]);
  await upstream.close();
});

test('an authorization that would not pay the price in time gets a 402 with the cause, and a failing upstream charges nothing', async () => {
  const [product, account, broke, upstream] = await Promise.all([
    onSale(),
    newAccount(),
    newBaseAccount(shared, {}),
    startReceiver((_request, response) => response.writeHead(500).end()),
  ]);
  const inSeconds = (seconds) => String(Math.floor(Date.now() / 1000) + seconds);

  for (const [buyer, changes, cause] of [
    [account, { to: randomBaseAddress() }, 'and not'],
    [account, { value: '9999' }, 'not for the price'],
    [account, { validBefore: inSeconds(10) }, 'seconds left'],
    [account, { validBefore: inSeconds(86_400) }, 'seconds left'],
    [account, { domain: { name: 'USD Coin' } }, 'invalid signature'],
    [broke, {}, 'exceeds balance'],
  ]) {
    const response = await fetch(product.url, { headers: await headersFor(buyer, product.url, changes) });
    expect([response.status, (await response.json()).error]).toEqual([402, expect.stringContaining(cause)]);
  }
  const failing = await putOnSale(org, 'endpoints', { pay_to: product.pay_to, upstream_url: upstream.url });
  expect((await baseX402Fetch(account)(failing.url)).status).toBe(502);
  expect(await base.balance(account.address)).toBe(2_000_000n);
  await upstream.close();
});

test('with an address on each network a product sells on both, also to a wallet of this installation', async () => {
  const addresses = [randomAddress(), randomBaseAddress()];
  const [product, agent, buyer] = await Promise.all([
    onSale({ pay_to: addresses.toReversed() }),
    newBaseAgent(shared),
    newBuyer(shared),
  ]);
  expect(product).toMatchObject({ pay_to: addresses[0], pay_to_addresses: addresses });
  const receiver = await startReceiver();
  await org.post('/v1/webhooks', { url: receiver.url, format: 'x402layer', events: ['payment.succeeded'] });

  expect((await buyer.buy(product.url)).status).toBe(200);
  const { payment, response } = await agent.buy(product.url, { network: 'base' });

  expect([response.body, payment.status, payment.to]).toEqual(['sunny', 'settled', addresses[1]]);
  await eventually(() => receiver.requests.length === 2);
  expect(receiver.requests.map(({ json }) => json.data.network)).toEqual(['solana', 'base']);
  await agent.expectBase('19.99', '0.01');
  for (const pay_to of [[], [addresses[1], randomBaseAddress()], shared.baseUsdc])
    expect((await org.send('PATCH', `/v1/products/${product.id}`, { pay_to })).body.error.field).toBe(
      'pay_to',
    );
  await receiver.close();
});

test('an outside agent pays for hosting on Base, and its endpoint sells there', async () => {
  const [host, upstream, account] = await Promise.all([newOrg(shared), startReceiver(), newAccount()]);
  const api = await spawnApi({ ...shared.env, PURSER_HOSTING_ORG: host.id });
  const buy = baseX402Fetch(account);
  const wanted = {
    slug: newSlug(),
    price: '0.01',
    origin_url: upstream.url,
    wallet_address: randomBaseAddress(),
    chain: 'base',
  };

  const hosted = await (
    await buy(`${api.url}/agent/endpoints`, { method: 'POST', body: JSON.stringify(wanted) })
  ).json();

  expect((await buy(hosted.gateway_url)).status).toBe(200);
  expect([(await host.get('/v1/org')).base.balance, await base.balance(wanted.wallet_address)]).toEqual([
    '1.00',
    10_000n,
  ]);
  await Promise.all([api.stop(), upstream.close()]);
});
