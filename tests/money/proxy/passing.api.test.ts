// What the proxy passes on, in each direction.

import { once } from 'node:events';
import { Purser } from '../../../clients/typescript/src/client.js';
import { startBaseMppSeller, startBaseX402Seller } from '../../support/base-sellers.js';
import { startReceiver } from '../../support/receiver.js';
import { startMppSeller, startX402Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { latch } from '../../support/wait.js';
import { startBaseScriptedSeller } from '../base/agent.js';
import { newCompact } from '../ledger/compact.js';
import { collectThen, newCaller, throughProxy } from './caller.js';

const caller = await newCaller(shared);
const free = await startReceiver();
const { host } = new URL(free.url);
const answerOk = (_request, response) => response.end('free');
beforeEach(() => {
  free.respond = answerOk;
  free.requests.length = 0;
});

test.each([
  ['a hold on Solana', {}, startX402Seller],
  ['a float on Solana', { ledger: 'compact' }, startX402Seller],
  ['MPP on Solana', { ledger: 'compact' }, startMppSeller],
  ['x402 on Base', {}, startBaseX402Seller],
  ['MPP on Base, which also offers x402', {}, startBaseMppSeller],
])(
  'an official seller is paid once by %s, and gets the request as it was',
  async (_, fields, startSeller) => {
    const [agent, seller] = await Promise.all([newCaller(shared, fields), startSeller(shared)]);
    const headers = {
      'content-type': 'text/plain',
      'purser-memo': Buffer.from('für 東京').toString('latin1'),
      'purser-metadata': '{"task":"7"}',
    };

    const reply = await agent.call(`${seller.url}/a%2Fb?c=d&c=%20`, { method: 'PUT', body: 'é', headers });

    expect(JSON.parse(reply.text)).toEqual({ method: 'PUT', url: '/a%2Fb?c=d&c=%20', body: 'é' });
    expect(reply.headers['purser-amount']).toBe('0.01');
    expect(await agent.expectOutcomes('delivered')).toMatchObject([
      {
        id: reply.id,
        status: 'settled',
        memo: 'für 東京',
        metadata: { task: '7' },
        call: { source: 'proxy', status_code: 200 },
      },
    ]);
    expect((await agent.org.send('GET', `/v1/payments/${reply.id}/response`)).status).toBe(410);
    await seller.close();
  },
);

test('each chunk arrives as it is sent, and a caller that hangs up closes the seller too', async () => {
  const [agent, seller] = await Promise.all([newCaller(shared), startBaseScriptedSeller(shared)]);
  let sellerSide;
  collectThen(seller, (response) => {
    sellerSide = response;
    response.write('one');
  });

  const reply = await agent.open(seller.url);
  expect(String(await once(reply, 'data'))).toBe('one');
  sellerSide.write('two');
  expect(String(await once(reply, 'data'))).toBe('two');
  expect((await agent.payments())[0].call.outcome).toBe('pending');
  reply.destroy();

  await once(sellerSide, 'close');
  await agent.expectOutcomes('delivered');
});

test('a reply that breaks off is broken for the caller too, and is paid for nothing', async () => {
  const [agent, seller] = await Promise.all([newCaller(shared), startBaseScriptedSeller(shared)]);
  collectThen(seller, (response) => response.write('half', () => response.destroy()));

  await expect(agent.call(seller.url)).rejects.toThrow('aborted');

  const [{ id }] = await agent.expectOutcomes('paid_no_content');
  expect((await agent.hooks.arrived('payment.undelivered')).map(({ data }) => data.id)).toEqual([id]);
});

test('a free URL makes no payment, however it is spelt, and no key or option reaches it', async () => {
  const { key } = caller;
  const ways = [
    [`/proxy/http/${host}/x`, { 'purser-memo': 'private', 'x-forwarded-for': '10.0.0.1' }],
    [`/proxy/http://${host}/x`, { authorization: undefined, 'x-api-key': key, 'api-key': key }],
    [`/proxy/HTTP:/${host}/x`, { 'x-note': `key=${key}`, cookie: 'purser_session=1' }],
    [`/proxy/http/${host}/x`, { 'purser-key': key, authorization: `Basic ${btoa(`me:${key}`)}` }],
  ];

  for (const [path, headers] of ways) expect((await caller.call(path, { headers })).text).toBe('free');
  await caller.call(free.url, { headers: { 'purser-key': key, authorization: 'Bearer theirs' } });

  const seen = free.requests.map(({ headers: { host: _, connection: __, ...rest } }) => rest);
  expect(seen).toEqual([{}, {}, {}, {}, { authorization: 'Bearer theirs' }]);
  expect(await caller.payments()).toEqual([]);
});

test.each([
  ['no key', `/proxy/http/${host}/`, { authorization: undefined }, 401],
  [
    'a key in a cookie',
    `/proxy/http/${host}/`,
    { authorization: undefined, cookie: `purser=${caller.key}` },
    401,
  ],
  ['a key in the URL', `/proxy/http/${host}/?key=${caller.key}`, {}, 400],
  ['a login in the URL', `/proxy/http/a@${host}/`, {}, 400],
  ['no scheme', `/proxy/${host}/`, {}, 400],
  ['a misspelt option', `/proxy/http/${host}/`, { 'purser-maximum': '1' }, 400],
  ['a maximum that is no amount', `/proxy/http/${host}/`, { 'purser-max-amount': '1,5' }, 400],
  ['metadata that is no JSON', `/proxy/http/${host}/`, { 'purser-metadata': 'a=b' }, 400],
  ['a payment of its own', `/proxy/http/${host}/`, { 'payment-signature': 'x' }, 400],
  ['a forged redirect marker', `/proxy/http/${host}/?purser_hop=a.b`, {}, 400],
  ['a body over 100 MiB', `/proxy/http/${host}/`, { 'content-length': String(100 * 2 ** 20 + 1) }, 413],
])('%s is refused before the seller is asked, and is not to be retried', async (_, path, headers, status) => {
  const reply = await caller.call(path, { method: 'POST', headers });

  expect([reply.status, reply.headers['x-should-retry']]).toEqual([status, 'false']);
  expect(reply.headers['purser-error']).toBe(reply.error.code);
  expect(free.requests).toEqual([]);
});

test("a frozen wallet's key and a blocked domain pass nothing, even to a free URL", async () => {
  const [frozen, barred] = await Promise.all([
    newCaller(shared, {}, newCompact),
    newCaller(shared, { policy: { allowed_domains: ['example.com'] } }, newCompact),
  ]);
  await frozen.org.post(`/v1/wallets/${frozen.wallet.id}/freeze`, {});

  const replies = await Promise.all([frozen.call(free.url), barred.call(free.url)]);

  expect(replies.map(({ error }) => error.code)).toEqual(['wallet_frozen', 'policy_violation']);
  expect(free.requests).toEqual([]);
});

test("a seller cannot act on the dashboard's origin", async () => {
  free.respond = (_request, response) =>
    response
      .writeHead(200, {
        'set-cookie': [
          'a=1; Domain=example.com; Path=/v1; HttpOnly',
          'b=2',
          'purser_session=x',
          '=purser_session=x',
        ],
        'content-security-policy': 'default-src *',
        'cache-control': 'public, max-age=9999',
        'purser-payment': 'pay_forged',
        'purser-error': 'forged',
        'x-accel-redirect': '/internal',
        'x-own': ['one', 'two'],
      })
      .end();

  const { headers, headersDistinct } = (await caller.open(free.url)).resume();

  expect(headers['set-cookie']).toEqual([
    `a=1; HttpOnly; Path=/proxy/http/${host}/v1`,
    `b=2; Path=/proxy/http/${host}/`,
  ]);
  expect(headers).toMatchObject({
    'content-security-policy': expect.stringContaining('sandbox'),
    'cache-control': 'no-store',
  });
  expect(Object.keys(headers).filter((name) => /^purser-|redirect/.test(name))).toEqual([]);
  expect(headersDistinct['x-own']).toEqual(['one', 'two']);
});

test('a redirect leads back into the proxy, leaves secrets at their origin, and is paid at most once', async () => {
  const [agent, first, second] = await Promise.all([
    newCaller(shared),
    startBaseScriptedSeller(shared),
    startBaseScriptedSeller(shared),
  ]);
  free.respond = (_request, response) => response.writeHead(302, { location: `${first.url}/paid?a=b` }).end();
  first.onPaid = (response) => first.serve(response, '', { location: second.url }, 302);

  const reply = await fetch(throughProxy(shared.apiUrl, free.url), {
    headers: { authorization: `Bearer ${agent.key}`, 'x-secret': 'for the first origin' },
  });

  expect(reply.status).toBe(402);
  expect(first.requests.map(({ path, headers }) => [path, headers['x-secret']])).toEqual(
    Array(2).fill(['/paid?a=b', undefined]),
  );
  expect(second.credentials).toEqual([]);
  await agent.expectOutcomes('delivered');
});

test('with no maximum and no limit in the policy, a call costs at most 1 USDC', async () => {
  const [agent, limited, seller] = await Promise.all([
    newCaller(shared),
    newCaller(shared, { policy: { per_payment_limit: '2' } }),
    startBaseScriptedSeller(shared),
  ]);
  seller.terms.amount = '1000001';

  expect((await agent.call(seller.url)).error).toMatchObject({
    code: 'max_amount_exceeded',
    message: expect.stringContaining('Purser-Max-Amount'),
  });
  expect((await agent.call(seller.url, { headers: { 'purser-protocol': 'mpp' } })).status).toBe(422);
  expect((await agent.call(seller.url, { headers: { 'purser-max-amount': '1.50' } })).status).toBe(200);
  expect((await limited.call(seller.url)).status).toBe(200);
});

test("the SDK's fetch streams through the proxy, and names the payment", async () => {
  const [agent, seller] = await Promise.all([newCaller(shared), startBaseScriptedSeller(shared)]);
  const read = latch();
  collectThen(seller, (response) =>
    response.write('con', () => read.opened.then(() => response.end('tent'))),
  );
  const purser = new Purser({ baseUrl: shared.apiUrl, apiKey: agent.key });

  const reply = await purser.fetch(seller.url, {}, { stream: true, metadata: { task: 'é' } });
  read.open();

  expect([await reply.text(), reply.payment.metadata]).toEqual(['content', { task: 'é' }]);
});

test('/v1/pay and the SDK give two cookies as two', async () => {
  const seller = await startBaseScriptedSeller(shared);
  const cookies = ['a=1; Expires=Wed, 01 Jan 2070 00:00:00 GMT', 'b=2'];
  seller.onPaid = (response) => seller.serve(response, 'content', { 'set-cookie': cookies });
  const purser = new Purser({ baseUrl: shared.apiUrl, apiKey: (await newCaller(shared)).key });

  const reply = await purser.fetch(seller.url);

  expect(reply.headers.getSetCookie()).toEqual(cookies);
  expect((await purser.paidCalls.response(reply.payment.id)).response.set_cookies).toEqual(cookies);
});
