import { setTimeout as sleep } from 'node:timers/promises';
import { validate } from 'mppx/discovery';
import OpenAI from 'openai';
import { randomAddress } from '../../support/api.js';
import { baseOf, newBaseAccount, randomBaseAddress } from '../../support/base.js';
import { baseMppFetch, baseX402Fetch } from '../../support/base-sellers.js';
import { chainOf } from '../../support/chain.js';
import { freePort, spawnApi } from '../../support/cli.js';
import { networksOf, officialFetch } from '../../support/networks.js';
import { startNginx } from '../../support/nginx.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { latch } from '../../support/wait.js';
import { newCompact } from '../ledger/compact.js';
import { putOnSale } from './buyer.js';

const port = await freePort();
const origin = `http://127.0.0.1:${port}`;
const api = await spawnApi({ ...shared.env, PURSER_PUBLIC_URL: origin });
const nginx = await startNginx(port, api.url);
afterAll(() => Promise.all([api.stop(), nginx.stop()]));

const TOKEN = 'sk-the-sellers-own-token';
const ROUTES = [
  { method: 'GET', path: '/models', price: '0' },
  { path: '/admin/*', price: null },
  { method: 'POST', path: '/chat/completions', price: '0.25' },
];

/** An upstream that speaks as OpenAI's does, on sale on both networks. The model's name says how it behaves. */
async function shop(fields = {}) {
  const org = await newOrg(shared, 0n);
  const restOfStream = latch();
  const upstream = await startReceiver(async ({ path, json, headers }, response) => {
    const reply = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    const chunk = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;
    if (headers.authorization !== `Bearer ${TOKEN}` || json?.model === 'locked')
      return reply(401, { error: 'Whose token?' });
    if (path === '/v1/models') return reply(200, { data: [{ id: 'quick' }] });
    if (json?.model === 'unknown') return reply(400, { error: { message: `No such model for ${TOKEN}` } });
    if (json?.model === 'slow') await sleep(61_000);
    if (!json?.stream) return reply(200, { choices: [{ message: { content: 'Hello' } }] });
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write(chunk('Hel'));
    await restOfStream.opened;
    response.end(`${chunk('lo')}data: [DONE]\n\n`);
  });
  const pay_to = [randomAddress(), randomBaseAddress()];
  const endpoint = await putOnSale(org, 'endpoints', {
    pay_to,
    upstream_url: `${upstream.url}/v1`,
    upstream_headers: { Authorization: `Bearer ${TOKEN}` },
    routes: ROUTES,
    pass_errors: true,
    description: 'Модель '.repeat(60),
    ...fields,
  });
  const url = `${origin}/e/${endpoint.slug}`;
  const earned = async () =>
    (await chainOf(shared).balance(pay_to[0])) + (await baseOf(shared).balance(pay_to[1]));
  const clientOf = (fetch) => new OpenAI({ baseURL: url, apiKey: 'none', fetch });
  return { org, endpoint, url, upstream, restOfStream, earned, clientOf };
}

const ask = (client, model, more = {}) => client.chat.completions.create({ model, messages: [], ...more });
const baseBuyer = async () => baseX402Fetch(await newBaseAccount(shared, { usdc: 1_000_000n }));

test.concurrent('a completion of over a minute is paid once and made once', async () => {
  const { clientOf, earned, upstream } = await shop({ timeout_seconds: 120 });

  const completion = await ask(clientOf(await baseBuyer()), 'slow');

  expect([completion.choices[0].message.content, await earned(), upstream.requests.length]).toEqual([
    'Hello',
    250_000n,
    1,
  ]);
}, 200_000);

test.concurrent.each(networksOf(shared))(
  'on $name the list is free, a stream arrives as it is made, and a 400 is readable and uncharged',
  async ({ newClient }) => {
    const { org, endpoint, clientOf, earned, restOfStream } = await shop({ stream: true });
    const client = clientOf(officialFetch(await newClient()));

    expect((await clientOf(fetch).models.list()).data).toEqual([{ id: 'quick' }]);
    const refusal = await ask(client, 'unknown').catch((error) => error);
    expect([
      refusal.status,
      refusal.message.includes('No such model'),
      refusal.message.includes(TOKEN),
      await earned(),
    ]).toEqual([400, true, false, 0n]);

    const parts = [];
    for await (const { choices } of await ask(client, 'quick', { stream: true })) {
      parts.push(choices[0].delta.content);
      restOfStream.open();
    }

    expect([parts, await earned()]).toEqual([['Hel', 'lo'], 250_000n]);
    expect((await org.get('/v1/reports/sales?group_by=route')).data).toMatchObject([
      { route: 'POST /chat/completions', count: 1, revenue: '0.25' },
    ]);
    expect(
      JSON.stringify([await org.get(`/v1/endpoints/${endpoint.id}`), await org.all('/v1/activity')]),
    ).not.toContain(TOKEN);
  },
);

test.concurrent("an MPP buyer is served; the upstream's 401, a hidden route and a HEAD cost nothing", async () => {
  const { url, earned, upstream } = await shop();
  const buy = await baseMppFetch(await newBaseAccount(shared, { usdc: 1_000_000n }));
  const post = (model) => buy(`${url}/chat/completions`, { method: 'POST', body: JSON.stringify({ model }) });

  const statuses = [
    await post('locked'),
    await buy(`${url}/admin/keys`),
    await buy(`${url}/other`, { method: 'HEAD' }),
  ].map(({ status }) => status);

  expect([statuses, await earned(), upstream.requests.length]).toEqual([[502, 404, 402], 0n, 1]);
  expect([(await post('quick')).status, await earned()]).toEqual([200, 250_000n]);
});

test.concurrent("another Purser's proxy buys a route that it found in /openapi.json", async () => {
  const { endpoint, earned } = await shop({ listed: true });
  const buyer = await newCompact(shared);
  const { key } = await buyer.org.asAgent(buyer.wallet);

  const document = await (await fetch(`${origin}/openapi.json`)).json();
  const [path, { post }] = Object.entries(document.paths).find(
    ([name, { post }]) => name.includes(endpoint.slug) && post?.['x-payment-info'],
  );
  const bought = await fetch(`${shared.apiUrl}/proxy/http/127.0.0.1:${port}${path}`, {
    method: 'POST',
    headers: { 'purser-key': key },
    body: '{}',
  });

  expect(validate(document).filter(({ severity }) => severity === 'error')).toEqual([]);
  expect([bought.status, String(await earned())]).toEqual([200, post['x-payment-info'].offers[0].amount]);
  const probe = await fetch(origin + path);
  expect(JSON.parse(atob(probe.headers.get('payment-required'))).extensions.bazaar.info.input.method).toBe(
    'POST',
  );
  await buyer.org.delete(`/v1/webhooks/${buyer.hooks.webhook.id}`);
});
