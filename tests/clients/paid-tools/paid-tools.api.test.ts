import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { newCaller, throughProxy } from '../../money/proxy/caller.js';
import { baseTerms } from '../../support/base-sellers.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { eventually, latch } from '../../support/wait.js';
import { startMppxServer, startPythonServer } from './sellers.js';

const opened = [];
afterEach(async () => {
  for (const one of opened.splice(0).reverse()) await one.close();
});

/** The SDK's plain client, which has only the proxy's URL and a key. */
async function connect(start, form, fields = {}) {
  const [agent, seller] = await Promise.all([newCaller(shared, fields), start(shared, form)]);
  const client = new Client({ name: 'test', version: '1' });
  opened.push(seller, client);
  const requestInit = { headers: { authorization: `Bearer ${agent.key}` } };
  await client.connect(
    new StreamableHTTPClientTransport(new URL(throughProxy(shared.apiUrl, seller.url)), { requestInit }),
  );
  async function call(name, input, options = {}) {
    const { isError, content } = await client.callTool({ name, arguments: input }, undefined, {
      timeout: 110_000,
      ...options,
    });
    return `${isError ? 'error: ' : ''}${content[0].text}`;
  }
  return { agent, seller, client, call, forecast: (city, options?) => call('forecast', { city }, options) };
}

describe.each([
  ['mppx', 'json', startMppxServer, 'mpp'],
  ['mppx', 'sse', startMppxServer, 'mpp'],
  ["Python's x402", 'json', startPythonServer, 'x402'],
  ["Python's x402", 'sse', startPythonServer, 'x402'],
])('a server of %s that answers in %s', (_name, form, start, protocol) => {
  test('is paid once for each call, and a refusal is a tool error', async () => {
    const { agent, seller, client, call, forecast } = await connect(start, form, {
      policy: { daily_budget: '1.25' },
    });
    const cities = ['Oslo', 'Zürich', '東京'];

    expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(['free', 'forecast']);
    expect(await call('free', {})).toBe('for nothing');
    expect(await Promise.all(cities.map((city) => forecast(city)))).toEqual(
      cities.map((city) => `Sunny in ${city}`),
    );
    const paid = await agent.expectOutcomes('delivered', 'delivered', 'delivered');
    expect(paid).toMatchObject(
      Array(3).fill({ protocol, amount: '0.25', call: { tool: 'forecast', source: 'proxy' } }),
    );
    expect(await forecast('Oslo')).toBe('Sunny in Oslo');

    // mppx collects before the tool runs, and x402 only after it has succeeded. Neither is paid again for a repeat.
    expect(await forecast('Atlantis')).toMatch(/^error: .*No such city/);
    if (protocol === 'mpp')
      await eventually(async () => (await agent.payments())[0].call.outcome === 'paid_no_content');
    expect(await forecast('Atlantis')).toMatch(
      protocol === 'mpp' ? /^error: .*already_paid/ : /^error: .*No such city/,
    );
    expect(await forecast('Rome')).toMatch(
      /^error: Purser did not complete this call \(policy_violation\): .*daily budget/,
    );
    expect(await agent.base.balance(seller.payTo)).toBe(protocol === 'mpp' ? 1_250_000n : 1_000_000n);

    await agent.org.post(`/v1/wallets/${agent.wallet.id}/freeze`, {});
    expect(await call('free', {})).toMatch(/^error: .*wallet_frozen/);
  }, 240_000);
});

test("a server's notifications reach the client before its challenge, and before a refusal", async () => {
  const { agent, seller, forecast } = await connect(startMppxServer, 'sse', {
    policy: { daily_budget: '0.25' },
  });
  const seen = latch();
  seller.hold = seen.opened;
  const options = { onprogress: seen.open };

  expect(await forecast('Oslo', options)).toBe('Sunny in Oslo');
  expect(await forecast('Rome', options)).toMatch(/^error: .*policy_violation/);

  await agent.expectOutcomes('delivered', 'unpaid');
});

test.each(['json', 'sse'])(
  'a result that is too long to be read on its way arrives whole in %s',
  async (form) => {
    const { call } = await connect(startMppxServer, form);

    expect((await call('free', { size: 3_000_000 })) === 'é'.repeat(3_000_000)).toBe(true);
  },
);

test.each(['json', 'sse'])('/v1/pay and a quote know a challenge in %s too', async (form) => {
  const { agent, seller } = await connect(startMppxServer, form);
  const headers = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
  const body = JSON.stringify({
    jsonrpc: '2.0',
    id: 'a',
    method: 'tools/call',
    params: { name: 'forecast', arguments: { city: 'Oslo' } },
  });

  const quote = await agent.client.post('/v1/quotes', { endpoint: seller.url, headers, body });
  const { payment, response } = await agent.buy(seller.url, { headers, body });

  expect(quote.chosen).toMatchObject({ protocol: 'mpp', scheme: 'charge', amount: '0.25' });
  expect([response.status, response.body]).toEqual([200, expect.stringContaining('Sunny in Oslo')]);
  expect((await agent.ended(payment)).call).toEqual({
    outcome: 'delivered',
    status_code: 200,
    tool: 'forecast',
  });
});

// These servers are ours, since no package misbehaves so.
describe('a server that misbehaves', () => {
  const body =
    '{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"t","arguments":{"n":12345678901234567890}}}';
  const headers = { 'content-type': 'application/json' };
  async function callAnswering(outcome) {
    const agent = await newCaller(shared);
    const seller = await startReceiver((_request, response) =>
      response.writeHead(200, headers).end(JSON.stringify({ jsonrpc: '2.0', id: 7, ...outcome })),
    );
    opened.push(seller);
    return { agent, seller, reply: await agent.call(seller.url, { body, headers }) };
  }

  test('by asking again is not paid again, and gets the call as it was written', async () => {
    const result = {
      isError: true,
      content: [],
      structuredContent: { x402Version: 2, accepts: [baseTerms(shared, { amount: '250000' })] },
    };

    const { agent, seller, reply } = await callAnswering({ result });

    expect([reply.status, JSON.parse(reply.text).result]).toEqual([200, result]);
    expect(
      seller.requests.map(({ raw: sent }) => [
        sent.includes('12345678901234567890'),
        sent.includes('x402/payment'),
      ]),
    ).toEqual([
      [true, false],
      [true, true],
    ]);
    await eventually(async () => (await agent.payments())[0].call.status_code === 402);
    expect(await agent.payments()).toHaveLength(1);
  });

  test("by using mppx's code for something else is passed on", async () => {
    const error = { code: -32_042, message: 'Open this page', data: { elicitations: [] } };

    const { agent, reply } = await callAnswering({ error });

    expect([JSON.parse(reply.text).error, await agent.payments()]).toEqual([error, []]);
  });
});
