import { solana } from '@solana/mpp/client';
import { Challenge } from 'mppx';
import { startApi } from '../../../cli/start-api.js';
import { STOP_TIMER_SIGNAL } from '../../../src/contracts/workflows/wallet.js';
import { sql } from '../../../src/platform/db/database.js';
import { randomAddress } from '../../support/api.js';
import { chainOf } from '../../support/chain.js';
import { spawnApi } from '../../support/cli.js';
import { newOrg } from '../../support/org.js';
import { sweep } from '../../support/product/money.js';
import { startReceiver, subscribe } from '../../support/receiver.js';
import { startStack } from '../../support/stack.js';
import { hasSetTimer } from '../../support/temporal.js';
import { eventually } from '../../support/wait.js';
import { newBuyer, newSlug, putOnSale } from './buyer.js';

const stack = await startStack();
const chain = chainOf(stack);
const running = [];
const PRICES = { createPrice: 1_000_000n, creditPrice: 500_000n };

afterEach(() => stack.proxy.reset());
afterAll(async () => {
  await Promise.all(running.map((api) => api.stop()));
  await stack.stop();
});

async function apiWith(options: object) {
  const services = { ...stack.services, options: { ...stack.services.options, ...options } };
  const api = await startApi(services, { host: '127.0.0.1', port: 0 });
  running.push(api);
  return api;
}

/** An API that hosts endpoints, at `PRICES` or as a process at the default prices, and an agent who wants one. */
async function hosting({ isProcess = false } = {}) {
  const [host, agent, upstream] = await Promise.all([
    newOrg(stack, 0n),
    newBuyer(stack),
    startReceiver((_request, response) => response.end('sunny')),
  ]);
  const api = isProcess
    ? await spawnApi({ ...stack.env, PURSER_HOSTING_ORG: host.id })
    : await apiWith({ hosting: { orgId: host.id, ...PRICES } });
  if (isProcess) running.push(api);
  const url = `${api.url}/agent/endpoints`;
  const terms = { slug: newSlug(), origin_url: upstream.url, wallet_address: randomAddress(), price: 0.01 };
  const creation = (changes = {}) => ({ method: 'POST', body: JSON.stringify({ ...terms, ...changes }) });
  const topUp = (key, topup_amount) => ({
    method: 'PUT',
    headers: { 'x-api-key': key },
    body: JSON.stringify({ topup_amount }),
  });
  const create = async () => (await agent.buy(url, creation({ chain: 'solana', currency: 'USDC' }))).json();
  const credits = async ({ slug, api_key }) =>
    (await (await fetch(`${url}/${slug}`, { headers: { 'x-api-key': api_key } })).json()).credits;
  return { host, agent, upstream, api, url, terms, creation, topUp, create, credits };
}

/** An endpoint, and a request that pays for it. `hangUp` sends that, and leaves once the upstream has it. */
async function paidRequest(headers = {}) {
  const [org, buyer] = await Promise.all([newOrg(stack, 0n), newBuyer(stack)]);
  const line = new AbortController();
  const upstream = await startReceiver((_request, response) => {
    line.abort();
    response.end('sunny');
  });
  const endpoint = await putOnSale(org, 'endpoints', { upstream_url: upstream.url });
  const call = await buyer.prepare(endpoint.url, { headers });
  const hangUp = () =>
    expect(fetch(endpoint.url, { ...call, signal: line.signal })).rejects.toThrow('aborted');
  return { org, upstream, endpoint, call, hangUp };
}

function statusesOf(answers: Response[]) {
  return answers.map(({ status }) => status).sort();
}

// Not concurrent: the API imports its protocols late, and jest refuses an import once any test has ended.
describe('hosting', () => {
  test('an agent pays for an endpoint, sells until its credits run out, and tops up once', async () => {
    const { host, agent, upstream, url, terms, create, topUp, credits } = await hosting();
    const endpoint = await create();
    expect(endpoint).toMatchObject({ slug: terms.slug, credits: 2, pay_to: terms.wallet_address });

    const calls = await Promise.all([1, 2, 3, 4].map(() => agent.prepare(endpoint.gateway_url)));
    const answers = await Promise.all(calls.map((call) => fetch(endpoint.gateway_url, call)));
    expect(statusesOf(answers)).toEqual([200, 200, 503, 503]);
    expect(upstream.requests.map(({ headers }) => headers['x-api-key'])).toEqual(
      Array(2).fill(endpoint.api_key),
    );
    expect((await (await fetch(endpoint.gateway_url)).json()).error.code).toBe('out_of_credits');

    const topUpUrl = `${url}?slug=${terms.slug}`;
    const paid = await agent.prepare(topUpUrl, topUp(endpoint.api_key, 1.5));
    expect(statusesOf(await Promise.all([1, 2, 3].map(() => fetch(topUpUrl, paid))))).toEqual([
      200, 402, 402,
    ]);
    upstream.respond = (_request, response) => response.writeHead(500).end();
    expect((await agent.buy(endpoint.gateway_url)).status).toBe(502);

    expect(await credits(endpoint)).toBe(3);
    expect(await chain.balance(terms.wallet_address)).toBe(20_000n);
    expect(await chain.balance(host.treasuryAddress)).toBe(2_500_000n);
    const sales = await host.all('/v1/sales?status=settled');
    expect(sales.map((sale) => sale.hosting)).toEqual(['topup', undefined, undefined, 'create']);
  });

  test('bad input and a wrong key are refused before payment is asked for', async () => {
    const { url, terms, creation, create, topUp } = await hosting();
    const bad = [
      { price: 0 },
      { chain: 'base' },
      { origin_url: undefined },
      { wallet_address: stack.usdcMint },
    ];
    for (const changes of bad) expect((await fetch(url, creation(changes))).status).toBe(400);

    const { api_key } = await create();
    const own = `${url}/${terms.slug}`;
    expect((await fetch(url, creation())).status).toBe(409);
    expect((await fetch(own, topUp(api_key, '0.75'))).status).toBe(400);
    expect((await fetch(own, topUp('wrong', '1'))).status).toBe(401);
    expect((await fetch(own)).status).toBe(401);
    expect((await fetch(`${url}/${newSlug()}`, topUp(api_key, '1'))).status).toBe(404);
  });

  test('an endpoint cannot be deleted while its top-up is on its way to the chain', async () => {
    const { host, agent, url, create, topUp, credits } = await hosting();
    const endpoint = await create();
    const own = `${url}/${endpoint.slug}`;
    const paid = await agent.prepare(own, topUp(endpoint.api_key, '1'));
    const remove = () => host.send('DELETE', `/v1/endpoints/${endpoint.id}`);
    let early: ReturnType<typeof remove> | undefined;
    stack.proxy.set({
      async onRequest({ method }) {
        if (method !== 'sendTransaction') return;
        early ??= remove();
        await early;
      },
    });

    expect((await fetch(own, paid)).status).toBe(200);

    expect(await early).toMatchObject({ status: 409, body: { error: { code: 'topup_pending' } } });
    expect([await credits(endpoint), (await remove()).status]).toEqual([4, 200]);
  });

  test('of two payments for one slug, only the one that gets it is charged', async () => {
    const { host, agent, url, creation } = await hosting();
    const requests = [await agent.prepare(url, creation()), await agent.prepare(url, creation())];

    expect(statusesOf(await Promise.all(requests.map((request) => fetch(url, request))))).toEqual([200, 409]);
    expect(await chain.balance(host.treasuryAddress)).toBe(1_000_000n);
  });

  test('challenges name the public URL, and a flood from one address gets 429', async () => {
    const api = await apiWith({ publicUrl: 'https://shop.example/pay', requestsPerSecond: 2 });
    const { slug } = await putOnSale(await newOrg(stack, 0n), 'products', { content: 'x' });

    const { accepts } = await (await fetch(`${api.url}/p/${slug}?a=b`)).json();

    expect(accepts[0].resource).toBe(`https://shop.example/pay/p/${slug}?a=b`);
    await eventually(async () =>
      statusesOf(await Promise.all([1, 2, 3].map(() => fetch(`${api.url}/p/${slug}`)))).includes(429),
    );
  });
});

describe('faults', () => {
  test('API processes share challenges and claims, and one that dies loses no money', async () => {
    const { host, agent, upstream, api, url, creation, create } = await hosting({ isProcess: true });
    const other = await apiWith({ hosting: { orgId: host.id, ...PRICES } });
    const receiver = await subscribe(host, ['sale.completed']);
    const endpoint = await create();
    const [first, second] = [api, other].map((each) => `${each.url}/e/${endpoint.slug}`);

    const challenge = Challenge.fromResponse(await fetch(first));
    const mpp = solana.charge({ signer: agent.signer, rpcUrl: stack.rpcUrl });
    const headers = { authorization: await mpp.createCredential({ challenge }) };
    expect((await fetch(second, { headers })).status).toBe(200);
    const copy = await agent.prepare(first);
    const copies = await Promise.all([first, second, first, second].map((at) => fetch(at, copy)));
    expect(statusesOf(copies)).toEqual([200, 402, 402, 402]);

    // It dies with one sale waiting for the upstream, and with a call and a creation on their way to the chain.
    const slug = newSlug();
    const [call, order] = [await agent.prepare(first), await agent.prepare(url, creation({ slug }))];
    const sent = new Set();
    stack.proxy.set({
      async onRequest({ method, params }) {
        if (method !== 'sendTransaction') return undefined;
        sent.add(params[0]);
        await api.exited;
        return undefined;
      },
    });
    upstream.respond = ({ path }, response) => path === '/hang' || response.end('sunny');
    const cutOff = Promise.allSettled([fetch(first, call), fetch(url, order), agent.buy(`${first}/hang`)]);
    const hanging = await eventually(
      () => sent.size === 2 && upstream.requests.find(({ path }) => path === '/hang'),
    );
    await api.stop('SIGKILL');
    expect((await cutOff).map(({ status }) => status)).toEqual(Array(3).fill('rejected'));
    await receiver.arrived('sale.completed', 5);

    expect((await fetch(`${second}/else`, call)).status).toBe(402);
    const [reply, created] = await Promise.all([
      fetch(second, call),
      fetch(`${other.url}/agent/endpoints`, order),
    ]);
    expect(await reply.text()).toBe('sunny');
    expect(await created.json()).toMatchObject({ slug, credits: 1000, api_key: expect.any(String) });
    expect((await fetch(second, call)).status).toBe(402);

    const saleId = hanging.headers['purser-sale-id'];
    const workflow = stack.services.workflows.client.workflow.getHandle(`sale/${saleId}`);
    await eventually(() => hasSetTimer(workflow));
    // Ends the timer that would otherwise run for 25 s.
    await stack.services.workflows.signal(workflow.workflowId, STOP_TIMER_SIGNAL);
    expect(await workflow.result()).toEqual({ status: 'failed', signature: null, reason: 'abandoned' });
    expect([upstream.requests.length, await chain.balance(endpoint.pay_to)]).toEqual([4, 30_000n]);
    expect((await host.get(`/v1/endpoints/${endpoint.id}`)).credits).toBe(endpoint.credits - 3);
  });

  test('a transfer whose send loses its reply is paid and served once', async () => {
    const [org, buyer] = await Promise.all([newOrg(stack, 0n), newBuyer(stack)]);
    const product = await putOnSale(org, 'products', { content: 'x' });
    stack.proxy.set({ onRequest: ({ method }) => (method === 'sendTransaction' ? 'lose-reply' : undefined) });

    expect(await (await buyer.buy(product.url)).text()).toBe('x');
    expect(await chain.balance(product.pay_to)).toBe(10_000n);
  });

  test('a buyer who meets an outage is told to repeat its request, which then pays once', async () => {
    const { endpoint, call } = await paidRequest();
    stack.proxy.set({
      onRequest: ({ method }) => (method === 'simulateTransaction' ? 'rate-limit' : undefined),
    });

    const answer = await fetch(endpoint.url, call);
    stack.proxy.reset();

    expect([answer.status, (await answer.json()).error.code]).toEqual([504, 'settlement_pending']);
    expect(await (await fetch(endpoint.url, call)).text()).toBe('sunny');
    expect(await chain.balance(endpoint.pay_to)).toBe(10_000n);
  });

  test('a request that its own copy overtakes gets the reply, and is not asked to pay again', async () => {
    const { upstream, endpoint, call, hangUp } = await paidRequest();
    stack.proxy.set({
      async onRequest({ method }) {
        if (method !== 'simulateTransaction') return;
        stack.proxy.reset();
        await hangUp();
      },
    });

    const answer = await fetch(endpoint.url, call);

    expect([answer.status, await answer.text()]).toEqual([200, 'sunny']);
    expect([upstream.requests.length, await chain.balance(endpoint.pay_to)]).toEqual([1, 10_000n]);
  });

  test('a balance that was read before another sale settled does not pay for a second call', async () => {
    const [org, buyer, upstream] = await Promise.all([
      newOrg(stack, 0n),
      newBuyer(stack, 10_000n),
      startReceiver(),
    ]);
    const { url } = await putOnSale(org, 'endpoints', { upstream_url: upstream.url });
    const [slow, quick] = [await buyer.prepare(url), await buyer.prepare(url)];
    stack.proxy.set({
      async onRequest({ method }) {
        // The first call of a check that comes after its simulation.
        if (method !== 'getSignatureStatuses') return;
        stack.proxy.reset();
        await fetch(url, quick);
      },
    });

    const answer = await fetch(url, slow);

    expect([(await answer.json()).code, upstream.requests.length]).toEqual(['insufficient_funds', 1]);
  });

  test("a reply that is left behind is kept from a copy without the buyer's secret, and swept after a day", async () => {
    const { org, endpoint, call, hangUp } = await paidRequest({ authorization: 'Bearer secret' });
    await hangUp();
    const { id } = await eventually(async () => (await org.all('/v1/sales?status=settled'))[0]);

    const { authorization, ...headers } = call.headers;
    expect((await (await fetch(endpoint.url, { headers })).json()).code).toBe('credential_used');

    const { db } = stack.services;
    const age = sql`update sale_replies set created_at = now() - interval '25 hours' where sale_id = ${id}`;
    expect(await db.run(age)).toBe(1);
    await sweep(stack.services);
    expect(await db.rows(sql`select from sale_replies where sale_id = ${id}`)).toEqual([]);
  });

  test('a transfer that never lands buys nothing and frees its slug', async () => {
    const { host, agent, url, creation } = await hosting();
    const order = await agent.prepare(url, creation());
    stack.proxy.set({
      onRequest({ method }) {
        if (method !== 'sendTransaction') return undefined;
        stack.chain.advanceBlocks(200);
        return 'drop';
      },
    });

    const answer = await fetch(url, order);

    expect([answer.status, (await answer.json()).code]).toEqual([402, 'transaction_expired']);
    expect([await chain.balance(host.treasuryAddress), await host.all('/v1/events')]).toEqual([0n, []]);
    expect((await fetch(url, creation())).status).toBe(402);
  });
});
